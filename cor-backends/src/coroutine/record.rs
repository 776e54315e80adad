//! What a coroutine and its resumer share, and the function that is the coroutine's whole life.

use super::Yielder;
use super::unwind::{self, Outcome, Unwinding};
use crate::backend::{Entry, Switch};
use crate::stack::{Area, PAINT};
use crate::word::{self, Word};
use core::alloc::Layout;
use core::cell::Cell;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::NonNull;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    /// Not started, suspended or running.
    Live,
    /// Being dropped: a resume carries no value, and tells the coroutine to unwind.
    Cancelled,
    Finished,
}

/// Lives at the top of the coroutine's stack. Only the side that is running touches it.
#[repr(C)]
pub struct Record<B: Switch> {
    /// Before `stack`, so that a thread is joined before its stack is reused.
    pub context: B::Context,
    pub state: Cell<State>,
    pub started: Cell<bool>,
    pub running: Cell<bool>,
    pub unwinding: Unwinding,
    /// A [`Job`].
    pub job: *mut (),
    pub area: Area,
    /// `None` if the caller supplied the stack.
    #[cfg(feature = "std")]
    pub stack: Option<crate::stack::Stack>,
}

/// The closure until it starts, and its outcome once it has ended.
#[repr(C)]
union Job<F, Return> {
    closure: ManuallyDrop<F>,
    outcome: ManuallyDrop<Outcome<Return>>,
}

/// Room for a record and its job, not yet filled.
pub struct Site<B: Switch, F, Return> {
    record: *mut Record<B>,
    job: *mut Job<F, Return>,
    /// What is left for frames.
    area: Area,
}

impl<B: Switch, F, Return> Site<B, F, Return> {
    /// The most bytes that [`take`](Self::take) needs.
    pub const SIZE: usize =
        Area::cost(Layout::new::<Record<B>>()) + Area::cost(Layout::new::<Job<F, Return>>());

    #[inline]
    pub fn take(area: &mut Area) -> Self {
        Self { record: area.take(), job: area.take(), area: *area }
    }

    #[inline]
    pub fn entry<In, Out>(&self) -> Entry
    where
        F: FnOnce(&Yielder<In, Out, B>, In) -> Return,
    {
        Entry { function: live::<In, Out, Return, B, F>, data: self.record.cast() }
    }

    /// # Safety
    /// The area that the site was taken from is writable and unused.
    #[inline]
    pub unsafe fn fill(self, context: B::Context, closure: F) -> NonNull<Record<B>> {
        // SAFETY: `take` set aside aligned room for both.
        unsafe {
            self.job.cast::<F>().write(closure);
            self.record.write(Record {
                context,
                state: Cell::new(State::Live),
                started: Cell::new(false),
                running: Cell::new(false),
                unwinding: Unwinding::default(),
                job: self.job.cast(),
                area: self.area,
                #[cfg(feature = "std")]
                stack: None,
            });
            NonNull::new_unchecked(self.record)
        }
    }
}

/// # Safety
/// As for [`Entry::run`]. `record` was filled with a closure of type `F`.
unsafe fn live<In, Out, Return, B: Switch, F>(record: *const (), first: Word)
where
    F: FnOnce(&Yielder<In, Out, B>, In) -> Return,
{
    // SAFETY: a `Yielder` is a record, which outlives the coroutine.
    let yielder = unsafe { &*record.cast::<Yielder<In, Out, B>>() };
    let Yielder { record, types: PhantomData } = yielder;
    record.started.set(true);
    let outcome = unwind::catch(|| {
        // SAFETY: the closure is taken once, here.
        let closure = unsafe { record.job.cast::<F>().read() };
        // SAFETY: any resume but a cancelling one packed an `In`.
        (record.state.get() == State::Live).then(|| closure(yielder, unsafe { word::unpack(first) }))
    });
    // SAFETY: the job has room for the outcome, and the closure has left it.
    unsafe { record.job.cast::<Outcome<Return>>().write(outcome) };
    record.state.set(State::Finished);
}

impl<B: Switch> Record<B> {
    pub fn stack_high_water(&self) -> usize {
        #[cfg(feature = "std")]
        if let Some(stack) = &self.stack {
            return stack.high_water();
        }
        // SAFETY: a caller's stack is painted, and lives as long as the record.
        unsafe { self.area.high_water(PAINT) }
    }
}
