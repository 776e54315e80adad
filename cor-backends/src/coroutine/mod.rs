//! The typed coroutine, which is the same on every backend.
#![allow(unsafe_code)]

#[cfg(has_native)]
mod bare;
#[cfg(feature = "std")]
mod hosted;
mod record;
mod start;
mod unwind;
mod yielder;

#[cfg(has_native)]
pub use bare::TooSmall;
pub use yielder::Yielder;

use crate::backend::{Context, Switch};
use crate::stack::PAINT;
use crate::word::{self, Word};
use core::fmt;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::NonNull;
use record::{Record, State};
use unwind::Outcome;

#[cfg(feature = "std")]
use crate::Backend as DefaultBackend;
#[cfg(not(feature = "std"))]
use crate::backend::Bare as DefaultBackend;

/// How often a drop unwinds a coroutine that keeps catching it, before it leaks the coroutine instead.
const MAX_UNWINDS: usize = 100;

/// The lowest bytes of an unguarded stack, which must keep their paint.
const CANARY: usize = 16;

/// A function on its own stack, which takes an `In` at each resume, gives an `Out` at each suspend, and
/// ends with a `Return`. `B` is its [backend](crate::backend).
///
/// ```
/// use cor_backends::{Backend, Coroutine, Resumed};
///
/// let mut sum = Coroutine::new(Backend::default(), |yielder, mut number: u32| {
///     let mut total = 0;
///     while number != 0 {
///         total += number;
///         number = yielder.suspend(total);
///     }
///     "done"
/// })?;
/// assert_eq!(sum.resume(2), Resumed::Suspended(2));
/// assert_eq!(sum.resume(3), Resumed::Suspended(5));
/// assert_eq!(sum.resume(0), Resumed::Finished("done"));
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Dropping
/// Dropping a suspended coroutine unwinds it, so its destructors run; the panic hook does not. If it
/// catches the unwinding and suspends again, it is unwound again, and after 100 times its stack is
/// leaked instead. It is also leaked where nothing unwinds: without `std`, or with `panic = "abort"`.
///
/// # What does not compile
/// A coroutine stays on the thread that made it, with its `Rc`s and thread-local addresses:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Backend, Coroutine};
/// let mut coroutine = Coroutine::<(), (), ()>::new(Backend::Native, |_, ()| ()).unwrap();
/// std::thread::spawn(move || coroutine.resume(()));
/// ```
///
/// Its closure and values borrow nothing, since `mem::forget` would end the borrow while the stack still held it:
///
/// ```compile_fail,E0373
/// # use cor_backends::{Backend, Coroutine};
/// let local = 1;
/// let _ = Coroutine::<(), (), i32>::new(Backend::Native, |_, ()| local + 1);
/// ```
///
/// ```compile_fail,E0597
/// # use cor_backends::{Backend, Coroutine};
/// let local = 1;
/// let mut coroutine = Coroutine::<&i32, (), ()>::new(Backend::Native, |_, _| ()).unwrap();
/// coroutine.resume(&local);
/// ```
///
/// And only `Send` values reach a backend that may be a thread:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Backend, Coroutine};
/// let counted = std::rc::Rc::new(1);
/// let _ = Coroutine::<(), (), i32>::new(Backend::Native, move |_, ()| *counted);
/// ```
///
/// ```compile_fail,E0277
/// # use cor_backends::{Coroutine, backend::Pthread};
/// let _ = Coroutine::new(Pthread, |yielder, ()| yielder.suspend(std::rc::Rc::new(1)));
/// ```
pub struct Coroutine<In, Out, Return, B: Switch = DefaultBackend> {
    record: NonNull<Record<B>>,
    types: PhantomData<*mut (In, Out, Return)>,
}

/// Why [`Coroutine::resume`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resumed<Out, Return> {
    /// The coroutine suspended with this value.
    Suspended(Out),
    /// The coroutine returned this value.
    Finished(Return),
}

impl<In, Out, Return, B: Switch> Coroutine<In, Out, Return, B> {
    /// Runs the coroutine until it suspends or ends. The first `value` is the closure's argument, and
    /// later ones are what [`Yielder::suspend`] returns.
    ///
    /// # Panics
    /// If the coroutine panics, which finishes it; or if it has already finished.
    #[inline(always)]
    #[track_caller]
    pub fn resume(&mut self, value: In) -> Resumed<Out, Return> {
        assert!(!self.is_finished(), "a finished coroutine was resumed");
        let mut value = ManuallyDrop::new(value);
        // SAFETY: the coroutine is live, so it takes the word as an `In`.
        let Some(word) = (unsafe { self.switch(Some(word::pack(&mut value))) }) else {
            core::hint::cold_path();
            // SAFETY: it has only just finished.
            return match unsafe { self.take_outcome() } {
                Ok(result) => Resumed::Finished(result.expect("only a drop cancels a coroutine")),
                Err(payload) => unwind::rethrow(payload),
            };
        };
        // SAFETY: it is waiting in `suspend`, which packed an `Out`. Saying so spares a loop the next check.
        unsafe {
            core::hint::assert_unchecked(!self.is_finished());
            Resumed::Suspended(word::unpack(word))
        }
    }

    /// Whether the coroutine has returned or panicked.
    #[inline(always)]
    pub fn is_finished(&self) -> bool {
        self.record().state.get() == State::Finished
    }

    /// The most bytes of its stack that the coroutine has used so far, to within a page if the
    /// deepest hold only zeros. It is 0 on Windows, and for a pooled stack that was made without
    /// `TaskOptions::measure_stack`.
    pub fn stack_high_water(&self) -> usize {
        self.record().stack_high_water()
    }

    #[inline(always)]
    fn record(&self) -> &Record<B> {
        // SAFETY: the record lives until `destroy`.
        unsafe { self.record.as_ref() }
    }

    /// # Safety
    /// The coroutine has not finished, and `word` holds an `In`, or is `None` if it is cancelled.
    #[inline(always)]
    unsafe fn switch(&mut self, word: Option<Word>) -> Option<Word> {
        let record = self.record();
        // SAFETY: `&mut self` shows that it is not running, and a coroutine is not `Send`.
        let word = unsafe { record.resume(word) };
        // SAFETY: an unguarded stack is always painted.
        if B::UNGUARDED && unsafe { !record.area.starts_with(CANARY, PAINT) } {
            overflowed(record.area.len());
        }
        word
    }

    /// # Safety
    /// Called once, after the coroutine has finished.
    #[inline]
    unsafe fn take_outcome(&mut self) -> Outcome<Return> {
        // SAFETY: the coroutine wrote it as it finished.
        unsafe { self.record().job.cast::<Outcome<Return>>().read() }
    }

    /// Unwinds the coroutine, and tells whether that ended it.
    #[cold]
    fn cancel(&mut self) -> bool {
        // One that is kept in a thread-local is dropped while it runs, if it calls `process::exit`.
        if self.record().context.is_running() || self.record().started.get() && !unwind::POSSIBLE {
            return false;
        }
        self.record().state.set(State::Cancelled);
        for _ in 0..MAX_UNWINDS {
            // SAFETY: it is cancelled and has not finished. It comes back finished, or with an `Out`.
            unsafe {
                let Some(word) = self.switch(None) else {
                    // If this is a panic of its own, the hook has reported it.
                    drop(self.take_outcome());
                    return true;
                };
                drop(word::unpack::<Out>(word));
            }
        }
        false
    }

    /// Ends the coroutine and frees its stack, or else leaks both and returns false. A stack with live
    /// frames is never reused, because a scoped thread may still be borrowing from them.
    ///
    /// # Safety
    /// The coroutine is not used again.
    #[inline]
    unsafe fn destroy(&mut self) -> bool {
        let ended = self.is_finished() || self.cancel();
        if ended {
            // SAFETY: the caller's promise. The record is moved out first, as it owns the stack it is on.
            drop(unsafe { self.record.read() });
        }
        ended
    }

    /// Starts to fetch the record and the frames just below it, which the next resume will touch.
    #[cfg(all(feature = "mn", unix))]
    #[inline(always)]
    pub(crate) fn prefetch(&self) {
        let record = self.record.as_ptr().cast::<u8>();
        (-5..=1).for_each(|line| crate::prefetch::prefetch(record.wrapping_offset(line * 64)));
    }

    /// Drops the coroutine, and tells whether it ended rather than leaked.
    #[cfg(feature = "std")]
    pub(crate) fn end(self) -> bool {
        // SAFETY: `self` is consumed, and not dropped.
        unsafe { ManuallyDrop::new(self).destroy() }
    }
}

/// Memory below the stack is already damaged, so nothing may unwind: `extern "C"` makes this panic abort.
#[cold]
extern "C" fn overflowed(size: usize) -> ! {
    panic!("a coroutine overflowed its stack of {size} bytes; give it a larger stack")
}

impl<In, Out, Return, B: Switch> Drop for Coroutine<In, Out, Return, B> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is the last use.
        unsafe { self.destroy() };
    }
}

impl<In, Out, Return, B: Switch> fmt::Debug for Coroutine<In, Out, Return, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coroutine").field("finished", &self.is_finished()).finish_non_exhaustive()
    }
}
