//! Threads that wait for something, in order of arrival.

use super::parker::{self, Parker};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering, fence};
use std::time::Instant;

#[derive(Default)]
pub(super) struct WaitList {
    /// The last ticket's number, and who holds each that has not been called.
    tickets: Mutex<(u64, BTreeMap<u64, Parker>)>,
    /// Lets a notifier skip the lock.
    occupied: AtomicBool,
}

/// A place in the list.
pub(super) struct Ticket<'a> {
    list: &'a WaitList,
    number: u64,
}

impl WaitList {
    pub const fn new() -> Self {
        Self { tickets: Mutex::new((0, BTreeMap::new())), occupied: AtomicBool::new(false) }
    }

    /// Joins the list. Check the condition after this, and no notification can be missed.
    pub fn join(&self) -> Ticket<'_> {
        let parker = Parker::current();
        let (last, waiting) = &mut *self.tickets.lock();
        *last += 1;
        waiting.insert(*last, parker);
        self.occupied.store(true, Ordering::Relaxed);
        // With the fence in `notify`: either the waiter sees the change, or the notifier sees the waiter.
        fence(Ordering::SeqCst);
        Ticket { list: self, number: *last }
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
            let (_, waiting) = &mut *self.tickets.lock();
            std::iter::from_fn(|| waiting.pop_first()).take(count).for_each(|(_, parker)| parker.unpark());
            self.occupied.store(!waiting.is_empty(), Ordering::Relaxed);
        }
    }
}

impl Ticket<'_> {
    /// Whether the ticket was called before the deadline.
    pub fn wait(self, deadline: Option<Instant>) -> bool {
        while self.list.tickets.lock().1.contains_key(&self.number) {
            if parker::has_passed(deadline) {
                return false;
            }
            parker::park(deadline);
        }
        std::mem::forget(self);
        true
    }
}

impl Drop for Ticket<'_> {
    /// A thread that leaves without using its notification passes it on.
    fn drop(&mut self) {
        let was_called = self.list.tickets.lock().1.remove(&self.number).is_none();
        if was_called {
            self.list.notify(1);
        }
    }
}
