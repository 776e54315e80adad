//! Panics, and the unwinding that drops a suspended coroutine. Neither exists without `std`.

pub use imp::{Outcome, Unwinding, catch, rethrow};

/// Whether a suspended coroutine can be unwound. If not, dropping it leaks it.
pub const POSSIBLE: bool = cfg!(all(feature = "std", panic = "unwind"));

#[cfg(feature = "std")]
mod imp {
    use crate::{backend::Context, word::Word};
    use std::cell::{Cell, OnceCell};
    use std::panic::{self, AssertUnwindSafe};
    use std::{any::Any, sync::Arc, thread};

    /// `Ok(None)` if the coroutine was dropped before it started.
    pub type Outcome<T> = thread::Result<Option<T>>;

    #[inline(always)]
    pub fn catch<T>(body: impl FnOnce() -> Option<T>) -> Outcome<T> {
        // The panic goes on in the resumer, so nobody is surprised by what it left behind.
        panic::catch_unwind(AssertUnwindSafe(body))
    }

    pub fn rethrow(payload: Box<dyn Any + Send>) -> ! {
        panic::resume_unwind(payload)
    }

    /// Tells whether the coroutine itself is unwinding. Rust counts panics by thread, so a coroutine
    /// that shares its resumer's thread sees that one's panic too.
    #[derive(Default)]
    pub struct Unwinding {
        resumer_is_panicking: Cell<bool>,
        /// Each payload of [`throw`](Self::throw) is a clone, so the count shows if one is in flight.
        thrown: OnceCell<Arc<Dropped>>,
        /// The suspends that were refused on that evidence since the last throw.
        refusals: Cell<u32>,
    }

    struct Dropped;

    /// A payload that was caught and kept looks like one in flight, so the evidence counts only this long.
    const MAX_REFUSALS: u32 = 100_000;

    impl Unwinding {
        /// Resumes the coroutine, having noted whether the resumer is panicking.
        ///
        /// # Safety
        /// As for [`Context::resume`].
        #[inline(always)]
        pub unsafe fn resume(&self, context: &impl Context, word: Word) -> Word {
            // SAFETY: the caller's promise.
            unsafe {
                if thread::panicking() { self.resume_in_panic(context, word) } else { context.resume(word) }
            }
        }

        #[cold]
        #[inline(never)]
        unsafe fn resume_in_panic(&self, context: &impl Context, word: Word) -> Word {
            self.resumer_is_panicking.set(true);
            // SAFETY: the caller's promise.
            let word = unsafe { context.resume(word) };
            self.resumer_is_panicking.set(false);
            word
        }

        #[inline(always)]
        pub fn is_under_way(&self, context: &impl Context) -> bool {
            thread::panicking() && self.is_ours(context)
        }

        #[cold]
        #[inline(never)]
        fn is_ours(&self, context: &impl Context) -> bool {
            let inherited = self.resumer_is_panicking.get() && context.shares_thread();
            let in_flight = || self.thrown.get().is_some_and(|thrown| Arc::strong_count(thrown) > 1);
            !inherited || in_flight() && self.refusals.replace(self.refusals.get() + 1) < MAX_REFUSALS
        }

        /// Unwinds the coroutine, without running the panic hook.
        #[cold]
        #[inline(never)]
        pub fn throw(&self) -> ! {
            self.refusals.set(0);
            rethrow(Box::new(Arc::clone(self.thrown.get_or_init(|| Arc::new(Dropped)))))
        }
    }
}

#[cfg(not(feature = "std"))]
mod imp {
    use crate::{backend::Context, word::Word};
    use core::convert::Infallible;

    pub type Outcome<T> = Result<Option<T>, Infallible>;

    #[inline(always)]
    pub fn catch<T>(body: impl FnOnce() -> Option<T>) -> Outcome<T> {
        Ok(body())
    }

    pub fn rethrow(payload: Infallible) -> ! {
        match payload {}
    }

    #[derive(Default)]
    pub struct Unwinding(());

    impl Unwinding {
        #[inline(always)]
        pub unsafe fn resume(&self, context: &impl Context, word: Word) -> Word {
            // SAFETY: the caller's promise.
            unsafe { context.resume(word) }
        }

        pub fn is_under_way(&self, _: &impl Context) -> bool {
            false
        }

        pub fn throw(&self) -> ! {
            unreachable!("nothing unwinds without std")
        }
    }
}
