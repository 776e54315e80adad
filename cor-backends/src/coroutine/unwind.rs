//! Panics, and the unwinding that drops a suspended coroutine. Neither exists without `std`.

pub use imp::{Outcome, Unwinding, catch, panicking, rethrow};

/// Whether a suspended coroutine can be unwound. If not, dropping it leaks it.
pub const POSSIBLE: bool = cfg!(all(feature = "std", panic = "unwind"));

#[cfg(feature = "std")]
mod imp {
    use std::cell::{Cell, OnceCell};
    use std::panic::{self, AssertUnwindSafe};
    pub use std::thread::panicking;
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

    /// The unwinding that drops a coroutine.
    #[derive(Default)]
    pub struct Unwinding {
        /// Each payload of [`throw`](Self::throw) is a clone, so the count shows if one is in flight.
        thrown: OnceCell<Arc<Dropped>>,
        /// The suspends that were refused on that evidence since the last throw.
        refusals: Cell<u32>,
    }

    struct Dropped;

    /// A payload that was caught and kept looks like one in flight, so the evidence counts only this long.
    const MAX_REFUSALS: u32 = 100_000;

    impl Unwinding {
        /// Whether a throw is in flight, for when the resumer's own panic hides that.
        pub fn seems_under_way(&self) -> bool {
            let in_flight = self.thrown.get().is_some_and(|thrown| Arc::strong_count(thrown) > 1);
            in_flight && self.refusals.replace(self.refusals.get() + 1) < MAX_REFUSALS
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
    use core::convert::Infallible;

    pub type Outcome<T> = Result<Option<T>, Infallible>;

    #[inline(always)]
    pub fn catch<T>(body: impl FnOnce() -> Option<T>) -> Outcome<T> {
        Ok(body())
    }

    #[inline(always)]
    pub fn panicking() -> bool {
        false
    }

    pub fn rethrow(payload: Infallible) -> ! {
        match payload {}
    }

    #[derive(Default)]
    pub struct Unwinding(());

    impl Unwinding {
        pub fn seems_under_way(&self) -> bool {
            false
        }

        pub fn throw(&self) -> ! {
            unreachable!("nothing unwinds without std")
        }
    }
}
