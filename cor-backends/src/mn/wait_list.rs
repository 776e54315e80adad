//! Threads that wait for something, in order of arrival.

use super::park::{Unparker, has_passed, park};
use crate::waiters::{Place, Waiters};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering, fence};
use std::time::Instant;

#[derive(Default)]
pub(super) struct WaitList {
    waiters: Mutex<Waiters<(), Unparker>>,
    /// Lets a notifier skip the lock.
    occupied: AtomicBool,
}

/// A place in the list.
pub(super) struct Ticket<'a> {
    list: &'a WaitList,
    place: Place<()>,
}

impl WaitList {
    pub const fn new() -> Self {
        Self { waiters: Mutex::new(Waiters::new()), occupied: AtomicBool::new(false) }
    }

    /// Joins the list. Check the condition after this, and no notification can be missed.
    pub fn join(&self) -> Ticket<'_> {
        let mut waiters = self.waiters.lock();
        let place = waiters.join((), Unparker::current());
        self.occupied.store(true, Ordering::Relaxed);
        // With the fence in `notify`: either the waiter sees the change, or the notifier sees the waiter.
        fence(Ordering::SeqCst);
        Ticket { list: self, place }
    }

    /// Waits until `attempt` gives something, or until the deadline.
    pub fn wait_for<T>(
        &self,
        deadline: Option<Instant>,
        mut attempt: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        loop {
            if let Some(value) = attempt() {
                return Some(value);
            }
            let ticket = self.join();
            if let Some(value) = attempt() {
                return Some(value);
            }
            if !ticket.wait(deadline) {
                return attempt();
            }
        }
    }

    /// Wakes the `count` that have waited longest.
    pub fn notify(&self, count: usize) {
        fence(Ordering::SeqCst);
        if self.occupied.load(Ordering::Relaxed) {
            let mut waiters = self.waiters.lock();
            std::iter::from_fn(|| waiters.pop(())).take(count).for_each(|waiter| waiter.unpark());
            self.occupied.store(!waiters.is_empty(), Ordering::Relaxed);
        }
    }
}

impl Ticket<'_> {
    /// Whether the ticket was called before the deadline.
    pub fn wait(self, deadline: Option<Instant>) -> bool {
        while self.list.waiters.lock().contains(self.place) {
            if has_passed(deadline) {
                return false;
            }
            park(deadline);
        }
        std::mem::forget(self);
        true
    }
}

impl Drop for Ticket<'_> {
    /// A thread that leaves without using its notification passes it on.
    fn drop(&mut self) {
        let was_called = !self.list.waiters.lock().leave(self.place);
        if was_called {
            self.list.notify(1);
        }
    }
}
