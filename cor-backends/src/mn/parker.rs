//! Whether a user thread sleeps, as the threads that wake it see that.

use super::inbox::Inbox;
use crate::sync::atomic::AtomicU8;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

const RUNNING: u8 = 0;
const PARKED: u8 = 1;
const NOTIFIED: u8 = 2;

pub(super) struct Parker {
    /// Whoever takes this from `PARKED` queues the thread, so a timeout and an unpark that race
    /// queue it once.
    state: AtomicU8,
    /// The inbox of the thread's worker, and where that keeps the thread while it sleeps.
    pub home: Arc<Inbox>,
    pub slot: u32,
}

impl Parker {
    pub fn new(home: Arc<Inbox>, slot: u32) -> Self {
        Self { state: AtomicU8::new(RUNNING), home, slot }
    }

    /// Whether the thread was asleep, so that the caller must queue it. If not, its next park ends at once.
    #[must_use]
    pub fn unpark(&self) -> bool {
        self.state.swap(NOTIFIED, AcqRel) == PARKED
    }

    /// Whether the thread has to suspend, because no unpark has come since its last park.
    pub fn begin_park(&self) -> bool {
        self.state.compare_exchange(RUNNING, PARKED, AcqRel, Acquire).is_ok()
    }

    pub fn is_parked(&self) -> bool {
        self.state.load(Acquire) == PARKED
    }

    pub fn end_park(&self) {
        self.state.swap(RUNNING, AcqRel);
    }
}
