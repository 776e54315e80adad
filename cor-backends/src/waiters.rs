//! Waiters of any kind, filed under what they wait for: a key, a time, a descriptor or a lock.
#![cfg_attr(not(all(feature = "stackless", feature = "mn", unix)), allow(dead_code))]

use std::collections::BTreeMap;
use std::task::{Context, Poll, Waker};

/// What is awaited, and a ticket that keeps its waiters in order of arrival.
pub type Place<K> = (K, u64);

/// Whoever wakes a waiter takes it off the list, so that it is woken at most once.
pub struct Waiters<K, W = Waker> {
    list: BTreeMap<Place<K>, W>,
    tickets: u64,
}

impl<K: Ord + Copy, W> Default for Waiters<K, W> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Ord + Copy, W> Waiters<K, W> {
    pub const fn new() -> Self {
        Self { list: BTreeMap::new(), tickets: 0 }
    }

    pub fn join(&mut self, what: K, waiter: W) -> Place<K> {
        self.tickets += 1;
        self.rejoin((what, self.tickets), waiter)
    }

    /// Takes a place with an earlier ticket, ahead of those who have come since.
    pub fn rejoin(&mut self, place: Place<K>, waiter: W) -> Place<K> {
        self.list.insert(place, waiter);
        place
    }

    pub fn contains(&self, place: Place<K>) -> bool {
        self.list.contains_key(&place)
    }

    /// Gives up a place. False if its wake-up had already come.
    pub fn leave(&mut self, place: Place<K>) -> bool {
        self.list.remove(&place).is_some()
    }

    /// Who has waited longest for `what`.
    pub fn first(&self, what: K) -> Option<Place<K>> {
        self.list.range((what, 0)..=(what, u64::MAX)).next().map(|(place, _)| *place)
    }

    /// Removes whoever has waited longest for `what`, for the caller to wake.
    pub fn pop(&mut self, what: K) -> Option<W> {
        self.list.remove(&self.first(what)?)
    }

    /// The least `K` that is awaited: among timers, the next to be due.
    pub fn earliest(&self) -> Option<K> {
        self.list.first_key_value().map(|((what, _), _)| *what)
    }

    /// Removes the first waiter for anything up to `limit`: among timers, one that is due.
    pub fn pop_up_to(&mut self, limit: K) -> Option<W> {
        Some(self.list.first_entry().filter(|first| first.key().0 <= limit)?.remove())
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Every waiter, least `K` first.
    pub fn iter(&self) -> impl Iterator<Item = (K, &W)> {
        self.list.iter().map(|((what, _), waiter)| (*what, waiter))
    }
}

impl<K: Ord + Copy> Waiters<K> {
    /// Ready once the waiter at `place` has been woken. Until then it keeps the waker up to date.
    pub fn poll(&mut self, place: Place<K>, context: &Context<'_>) -> Poll<()> {
        let Some(waker) = self.list.get_mut(&place) else { return Poll::Ready(()) };
        waker.clone_from(context.waker());
        Poll::Pending
    }
}
