//! What other threads can reach of an executor.

use super::cores::Membership;
use super::inbox::{Inbox, TaskId};
use super::keys::Keys;
use crate::Priority;
use std::sync::Arc;

pub(super) struct Shared {
    pub(super) inbox: Arc<Inbox>,
    pub(super) keys: Keys,
    pub(super) membership: Option<Membership>,
}

impl Shared {
    pub(super) fn wake_from_outside(&self, task: TaskId, priority: Priority) {
        self.inbox.post(task, priority);
        match &self.membership {
            // The system signals the executor when it has a core for it.
            Some(membership) => membership.announce(priority),
            None => self.inbox.signal(),
        }
    }
}

/// Wakes an executor's keys from any thread. Made by [`Executor::remote`](super::Executor::remote).
#[derive(Clone)]
pub struct Remote(pub(super) Arc<RemoteGuard>);

/// Exists as long as an executor has any [`Remote`].
pub(super) struct RemoteGuard(pub(super) Arc<Shared>);

impl Drop for RemoteGuard {
    fn drop(&mut self) {
        // With the last remote gone the executor may be deadlocked, so let it look.
        self.0.inbox.signal();
    }
}

impl Remote {
    /// Does what [`wake`](super::wake) does inside the executor. It has no effect once the executor has ended.
    pub fn wake(&self, key: u64) {
        self.0.0.keys.wake(key);
    }
}

opaque_debug!(Remote);
