//! Threads that wait for something, in order of arrival.
//!
//! A running thread may overtake the waiters, since making it wait for one of them to wake would be slow.
//! But a waiter that has been woken for nothing a few times is starving, and then nobody overtakes it.

use super::park::{Unparker, has_passed, park};
use crate::sync::atomic::{AtomicBool, AtomicUsize, fence};
use crate::sync::{Mutex, lock};
use crate::waiters::{Place, Waiters};
use scopeguard::{defer, guard};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Instant;

/// How often a waiter is woken for nothing before it counts as starving.
const MOST_LOSSES: u32 = if cfg!(loom) { 1 } else { 4 };

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Starving,
    Patient,
}

#[derive(Default)]
pub(super) struct WaitList {
    waiters: Mutex<Waiters<Rank, Unparker>>,
    /// Lets a notifier skip the lock.
    occupied: AtomicBool,
    /// The threads that wait in [`wait_for`](Self::wait_for), with those that are woken but have yet to run.
    contenders: AtomicUsize,
    /// How many of them are starving.
    starving: AtomicUsize,
}

/// A place in the list.
pub(super) struct Ticket<'a> {
    list: &'a WaitList,
    place: Place<Rank>,
}

impl WaitList {
    #[cfg(not(loom))]
    pub const fn new() -> Self {
        Self {
            waiters: Mutex::new(Waiters::new()),
            occupied: AtomicBool::new(false),
            contenders: AtomicUsize::new(0),
            starving: AtomicUsize::new(0),
        }
    }

    /// Joins the list. Check the condition after this, and no notification can be missed.
    pub fn join(&self) -> Ticket<'_> {
        self.join_as(Rank::Patient, None)
    }

    /// With the `number` of an earlier ticket, the thread keeps its place among those of its rank.
    fn join_as(&self, rank: Rank, number: Option<u64>) -> Ticket<'_> {
        let mut waiters = lock(&self.waiters);
        let place = match number {
            Some(number) => waiters.rejoin((rank, number), Unparker::current()),
            None => waiters.join(rank, Unparker::current()),
        };
        self.occupied.store(true, Relaxed);
        // With the fence in `notify`: either the waiter sees the change, or the notifier sees the waiter.
        fence(SeqCst);
        Ticket { list: self, place }
    }

    pub fn is_contended(&self) -> bool {
        self.contenders.load(Relaxed) > 0
    }

    /// Makes the `attempt`, unless a waiter is starving. A thread that unwinds need not give way, because it
    /// cannot suspend, and so would keep a waiter on its own worker from running.
    #[inline]
    pub fn overtake<T>(&self, attempt: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.starving.load(Relaxed) == 0 || std::thread::panicking() { attempt() } else { None }
    }

    /// Waits until `attempt` gives something, or until the deadline.
    #[inline]
    pub fn wait_for<T>(&self, deadline: Option<Instant>, attempt: impl Fn() -> Option<T>) -> Option<T> {
        self.overtake(&attempt).or_else(|| self.contend(deadline, attempt))
    }

    fn contend<T>(&self, deadline: Option<Instant>, attempt: impl Fn() -> Option<T>) -> Option<T> {
        self.contenders.fetch_add(1, Relaxed);
        defer! {
            self.contenders.fetch_sub(1, Relaxed);
            // The next may have used up its notification in giving way to this one.
            self.notify(1);
        }
        let mut rank = guard(Rank::Patient, |rank| {
            if rank == Rank::Starving {
                self.starving.fetch_sub(1, Relaxed);
            }
        });
        let attempt = |rank| if rank == Rank::Starving { attempt() } else { self.overtake(&attempt) };
        let (mut number, mut losses) = (None, 0u32);
        loop {
            let ticket = self.join_as(*rank, number);
            number = Some(ticket.place.1);
            if let Some(value) = attempt(*rank) {
                return Some(value);
            }
            let in_time = ticket.wait(deadline);
            match attempt(*rank) {
                None if in_time => losses = losses.saturating_add(1),
                result => return result,
            }
            if losses == MOST_LOSSES {
                *rank = Rank::Starving;
                self.starving.fetch_add(1, Relaxed);
            }
        }
    }

    /// Wakes the first `count`: the starving, and then those that have waited longest.
    pub fn notify(&self, count: usize) {
        fence(SeqCst);
        if self.occupied.load(Relaxed) {
            let mut waiters = lock(&self.waiters);
            std::iter::from_fn(|| waiters.pop_up_to(Rank::Patient))
                .take(count)
                .for_each(|waiter| waiter.unpark());
            self.occupied.store(!waiters.is_empty(), Relaxed);
        }
    }
}

impl Ticket<'_> {
    /// Whether the ticket was called before the deadline.
    pub fn wait(self, deadline: Option<Instant>) -> bool {
        while lock(&self.list.waiters).contains(self.place) {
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
        let was_called = !lock(&self.list.waiters).leave(self.place);
        if was_called {
            self.list.notify(1);
        }
    }
}
