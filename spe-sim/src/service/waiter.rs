//! A runtime's own waits, such as at a barrier that it builds on atomic lines.

use super::threads::keeping_stamp;
use crate::core::{Outbound, Running};
use crate::words::{Result, Time, Wait, nanoseconds};

/// A named wait, which is a span of the timeline until this is dropped. Made by
/// [`Caller::begin_wait`](super::Caller::begin_wait).
#[must_use = "the wait ends when this is dropped"]
pub struct Waiter<'a> {
    pub(super) running: &'a Running<'a>,
    pub(super) wait: Wait,
    pub(super) began: Time,
}

impl Waiter<'_> {
    /// Suspends until it is [woken](super::Caller::wake). It may return sooner, so look again at what it waits for.
    pub fn sleep(&self) -> Result<()> {
        keeping_stamp(self.running, || self.running.block(self.wait.clone()))
    }

    /// Has a timed run wake this coroutine once [`now`](super::Caller::now) has passed `seconds`.
    pub fn set_alarm(&self, seconds: f64) {
        let (core, coroutine) = (self.running.core.id, self.running.number);
        let state = &mut *self.running.state();
        // An alarm that is never needed must not take the run to the limit of its clock.
        let time = nanoseconds(seconds * 1e9)
            .saturating_add(1)
            .clamp(state.clock.now.min(Time::MAX / 2), Time::MAX / 2);
        state.outbox.push((time, Outbound::Wake { core, coroutine }));
    }

    /// Suspends until a conditional store ends this SPE's [reservation](crate::Mfc::reserve_line), as the
    /// Cell's "lock line reservation lost" event does. It may return sooner, so look at the line again.
    ///
    /// The SPE's other coroutines may reserve other lines meanwhile. On a Cell that would need polling.
    pub fn wait_for_lost_reservation(&self) -> Result<()> {
        let running = self.running;
        let is_reserved = running.core.chip.lines.lock().watch(running.core.id, running.number);
        if is_reserved { running.block(self.wait.clone()) } else { Ok(()) }
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        // A wait that the end of the run cuts short never finished.
        if !std::thread::panicking() {
            self.running.emit_wait(&self.wait, self.began);
        }
    }
}
