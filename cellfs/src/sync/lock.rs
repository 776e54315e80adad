//! A ticket lock: draw a number, and wait until that number is served.

use super::handle::{FIRST_LINE as TICKETS, Handle, SECOND_LINE as NOW_SERVING};
use crate::{Result, Spe};

/// Lets one coroutine of the whole machine in at a time, in the order in which they ask.
#[derive(Debug)]
pub struct Lock<'spe>(Handle<'spe>);

/// Holds a [`Lock`] until it is dropped.
#[derive(Debug)]
#[must_use = "the lock is released when this is dropped; keep it with `let _held = ...`"]
pub struct LockGuard<'a>(&'a Handle<'a>);

impl<'spe> Lock<'spe> {
    /// The lock called `name`.
    #[track_caller]
    pub fn open(spe: &Spe<'spe>, name: &str) -> Result<Self> {
        Handle::open(spe, "lock", name, |_| Ok(())).map(Self)
    }

    /// Waits for the lock. What follows comes after all that its earlier holders did before releasing it.
    #[track_caller]
    pub fn acquire(&self) -> Result<LockGuard<'_>> {
        let handle = &self.0;
        handle.perform("acquire", |waiter| {
            handle.meeting.want(handle.who());
            let ticket = handle.update(TICKETS, |line| line[0] += 1)?[0];
            handle.wait_for(waiter, NOW_SERVING, ticket)?;
            handle.meeting.hold(handle.who(), handle.caller().party());
            Ok(LockGuard(handle))
        })
    }
}

impl Drop for LockGuard<'_> {
    fn drop(&mut self) {
        // Unwinding means that the run has failed, and nobody should go on with half-changed data.
        if !std::thread::panicking() {
            let handle = self.0;
            handle.meeting.release();
            let released = handle.perform("release", |_| handle.update(NOW_SERVING, |line| line[0] += 1));
            released.expect("the line was there when the lock was acquired");
        }
    }
}
