//! Putting a thread of either kind to sleep, and waking it.

use super::context;
use super::runtime::Inbox;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread;
use std::time::{Duration, Instant};

const RUNNING: u8 = 0;
const PARKED: u8 = 1;
const NOTIFIED: u8 = 2;

/// Wakes one thread. An unpark that comes early ends the next park at once.
#[derive(Clone)]
pub(super) enum Parker {
    User(Arc<User>),
    Native(thread::Thread),
}

pub(super) struct User {
    /// Whoever takes this from `PARKED` queues the thread, so a timeout and an unpark that race
    /// queue it once.
    state: AtomicU8,
    home: Arc<Inbox>,
    slot: u32,
}

/// Waits for an unpark or the deadline. It may also return for no reason.
pub(super) fn park(deadline: Option<Instant>) {
    context::with(|context| match (context, deadline) {
        (Some(context), _) => context.park(deadline),
        (None, Some(deadline)) => thread::park_timeout(deadline.saturating_duration_since(Instant::now())),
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

impl Parker {
    pub fn user(home: Arc<Inbox>, slot: u32) -> Self {
        Self::User(Arc::new(User { state: AtomicU8::new(RUNNING), home, slot }))
    }

    pub fn current() -> Self {
        context::with(|context| {
            context.map_or_else(|| Self::Native(thread::current()), |c| c.parker().0.clone())
        })
    }

    pub fn unpark(&self) {
        match self {
            Self::Native(thread) => thread.unpark(),
            Self::User(user) => self.unpark_with(|slot| {
                context::with(|context| match context {
                    Some(context) if context.worker.owns(&user.home) => context.worker.make_ready(slot),
                    _ => user.home.post_wake(slot),
                });
            }),
        }
    }

    /// Unparks a user thread, and calls `queue` with its slot if it was asleep.
    pub fn unpark_with(&self, queue: impl FnOnce(u32)) {
        if let Self::User(user) = self
            && user.state.swap(NOTIFIED, Ordering::AcqRel) == PARKED
        {
            queue(user.slot);
        }
    }

    /// Whether the user thread has to suspend, because no unpark has come since its last park.
    pub fn begin_park(&self) -> bool {
        matches!(self, Self::User(user)
            if user.state.compare_exchange(RUNNING, PARKED, Ordering::AcqRel, Ordering::Acquire).is_ok())
    }

    pub fn is_parked(&self) -> bool {
        matches!(self, Self::User(user) if user.state.load(Ordering::Acquire) == PARKED)
    }

    pub fn end_park(&self) {
        if let Self::User(user) = self {
            user.state.swap(RUNNING, Ordering::AcqRel);
        }
    }
}
