//! A runtime's own waits, such as at a barrier that it builds on atomic lines.

use crate::core::Running;
use crate::words::{Result, Time, Wait};

/// A named wait, which is a span of the timeline until this is dropped. Made by
/// [`Caller::begin_wait`](super::Caller::begin_wait).
#[must_use = "the wait ends when this is dropped"]
pub struct Waiter<'a> {
    pub(super) running: &'a Running<'a>,
    pub(super) wait: Wait,
    pub(super) began: Time,
}

impl Waiter<'_> {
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
