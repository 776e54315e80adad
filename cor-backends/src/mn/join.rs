//! Waiting for a thread's result.

use super::inbox::Job;
use super::park::{Unparker, park};
use crate::join::{self, Claim};
use std::panic::{self, AssertUnwindSafe};
use std::thread;

/// Makes `body` into a job, and a handle on its result.
pub(super) fn package<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> (Job, JoinHandle<T>) {
    let (mut promise, claim) = join::pair();
    // The result is handed over when this is dropped, so a job that never runs still ends its join.
    let mut result =
        scopeguard::guard(None, move |result| _ = promise.settle(result).inspect(Unparker::unpark));
    let job = move || *result = Some(panic::catch_unwind(AssertUnwindSafe(body)));
    (Box::new(job), JoinHandle(claim))
}

/// The right to wait for a thread. Dropping it leaves the thread running.
pub struct JoinHandle<T>(Claim<thread::Result<T>, Unparker>);

impl<T> JoinHandle<T> {
    /// Waits for the thread to end. Any thread may call this, user or native.
    ///
    /// # Errors
    /// If the thread panicked, with what it panicked with. Also if its runtime was dropped first,
    /// or if the system refused it a stack, which is reported on standard error as a panic is.
    pub fn join(self) -> thread::Result<T> {
        self.0
            .wait(Unparker::current, || park(None))
            .unwrap_or_else(|_| Err(Box::new("the thread never started")))
    }

    /// Whether [`join`](Self::join) would return at once.
    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }
}

opaque_debug!(JoinHandle<T>);
