//! Putting a thread of either kind to sleep, and waking it.

use super::context;
#[cfg(all(test, loom))]
use super::loom_tests::thread;
use super::parker::Parker;
use std::sync::Arc;
#[cfg(not(all(test, loom)))]
use std::thread;
use std::time::{Duration, Instant};

/// Wakes one thread. An unpark that comes early ends the next park at once.
pub(super) struct Unparker(Kind);

enum Kind {
    User(Arc<Parker>),
    Native(thread::Thread),
}

impl Unparker {
    pub fn current() -> Self {
        Self(context::with(|context| match context {
            Some(context) => Kind::User(context.parker().clone()),
            None => Kind::Native(thread::current()),
        }))
    }

    pub fn unpark(&self) {
        match &self.0 {
            Kind::Native(thread) => thread.unpark(),
            Kind::User(parker) => context::with(|context| match context {
                Some(context) if context.worker.owns(parker) => context.worker.unpark(parker),
                _ if parker.unpark() => parker.home.post_wake(parker.slot),
                _ => {}
            }),
        }
    }
}

/// Waits for an unpark or the deadline. It may also return for no reason.
pub(super) fn park(deadline: Option<Instant>) {
    context::with(|context| match (context, deadline) {
        (Some(context), _) => context.park(deadline),
        (None, Some(deadline)) => {
            std::thread::park_timeout(deadline.saturating_duration_since(Instant::now()))
        }
        (None, None) => thread::park(),
    });
}

/// `None` stands for never, as does a time too far off to represent.
pub(super) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

pub(super) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
