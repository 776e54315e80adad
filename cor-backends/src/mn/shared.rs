//! What the workers of a runtime share.

use super::inbox::{Inbox, Start};
use super::pool::Pool;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

pub(super) struct Shared {
    pub inboxes: Box<[Arc<Inbox>]>,
    pub pool: Arc<Pool>,
    pub stopping: AtomicBool,
}

impl Shared {
    /// Gives a new thread to the worker that has fewest, or gives it back if the runtime is stopping.
    pub fn place(&self, start: Start) -> Option<Start> {
        let inbox = self.inboxes.iter().min_by_key(|inbox| inbox.load.load(Relaxed)).expect("a worker");
        let refused = inbox.post_start(start, || self.stopping.load(SeqCst));
        // That worker may turn out to be busy for long, so the idle ones must keep an eye on it.
        self.inboxes.iter().filter(|inbox| inbox.is_fast_asleep()).for_each(|idle| idle.rouse());
        refused
    }
}
