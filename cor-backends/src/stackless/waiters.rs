//! Wakers filed under what they wait for: a key, a time or a descriptor.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::task::{Context, Poll, Waker};

/// What is awaited, and a ticket that keeps its waiters in order of arrival.
pub(super) type Place<K> = (K, u64);

/// A waiter has been woken exactly when it is no longer listed, so it is woken at most once.
pub(super) struct Waiters<K> {
    list: BTreeMap<Place<K>, Waker>,
    tickets: u64,
}

impl<K> Default for Waiters<K> {
    fn default() -> Self {
        Self { list: BTreeMap::new(), tickets: 0 }
    }
}

fn places<K: Copy>(what: K) -> RangeInclusive<Place<K>> {
    (what, 0)..=(what, u64::MAX)
}

impl<K: Ord + Copy> Waiters<K> {
    pub(super) fn join(&mut self, what: K) -> Place<K> {
        self.tickets += 1;
        self.list.insert((what, self.tickets), Waker::noop().clone());
        (what, self.tickets)
    }

    pub(super) fn poll(&mut self, place: Place<K>, context: &Context<'_>) -> Poll<()> {
        let Some(waker) = self.list.get_mut(&place) else { return Poll::Ready(()) };
        waker.clone_from(context.waker());
        Poll::Pending
    }

    /// Gives up a place. False if its wake-up had already come.
    pub(super) fn leave(&mut self, place: Place<K>) -> bool {
        self.list.remove(&place).is_some()
    }

    /// Who has waited longest for `what`.
    pub(super) fn first(&self, what: K) -> Option<Place<K>> {
        self.list.range(places(what)).next().map(|(place, _)| *place)
    }

    /// Removes whoever has waited longest for `what`, for the caller to wake.
    pub(super) fn pop(&mut self, what: K) -> Option<Waker> {
        self.list.remove(&self.first(what)?)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Every waiter, least `K` first.
    pub(super) fn iter(&self) -> impl Iterator<Item = (K, &Waker)> {
        self.list.iter().map(|((what, _), waker)| (*what, waker))
    }
}

/// Calls a function when dropped: how a wait that is cancelled gives up its place.
pub(super) struct OnDrop<F: FnMut()>(pub(super) F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}
