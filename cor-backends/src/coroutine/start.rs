//! Laying out a new coroutine at the top of its stack, and the first function that runs there.

use super::Yielder;
use super::record::{Record, State};
use super::unwind::{self, Outcome, Unwinding};
use crate::backend::{Entry, Switch};
use crate::stack::Area;
use crate::word::{self, Word};
use core::{alloc::Layout, cell::Cell, marker::PhantomData, mem::ManuallyDrop, ptr::NonNull};

/// The closure until it starts, and its outcome once it has ended.
#[repr(C)]
union Job<F, Return> {
    closure: ManuallyDrop<F>,
    outcome: ManuallyDrop<Outcome<Return>>,
}

/// Room for a record and its job, not yet filled.
pub struct Header<B: Switch, F, Return> {
    record: *mut Record<B>,
    job: *mut Job<F, Return>,
    /// What is left for frames.
    area: Area,
}

impl<B: Switch, F, Return> Header<B, F, Return> {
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
        Entry { function: run::<In, Out, Return, B, F>, data: self.record.cast() }
    }

    /// # Safety
    /// The area that the header was taken from is writable and unused.
    #[inline]
    pub unsafe fn fill(self, context: B::Context, closure: F) -> NonNull<Record<B>> {
        // SAFETY: `take` set aside aligned room for both.
        unsafe {
            self.job.cast::<F>().write(closure);
            self.record.write(Record {
                context,
                state: Cell::new(State::Live),
                started: Cell::new(false),
                resumer_is_panicking: Cell::new(false),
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
unsafe fn run<In, Out, Return, B: Switch, F>(record: *const (), first: Word)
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
