//! Waiting and waking by key.

use crate::sync::{Mutex, lock};
use crate::waiters::{Place, Waiters};
use std::collections::BTreeMap;
use std::task::{Context, Poll, Waker};

#[derive(Default)]
pub(super) struct Keys(Mutex<Table>);

#[derive(Default)]
struct Table {
    waiters: Waiters<u64>,
    /// How many wake-ups of each key came before their wait.
    saved: BTreeMap<u64, u64>,
}

impl Keys {
    pub(super) fn wake(&self, key: u64) {
        let mut table = lock(&self.0);
        if let Some(waiter) = table.waiters.pop(key) {
            drop(table);
            waiter.wake();
        } else {
            *table.saved.entry(key).or_default() += 1;
        }
    }

    pub(super) fn poll(&self, place: Place<u64>, context: &Context<'_>) -> Poll<()> {
        lock(&self.0).waiters.poll(place, context)
    }

    /// Uses up a saved wake-up, or else takes a place in line.
    pub(super) fn join(&self, key: u64) -> Option<Place<u64>> {
        let mut table = lock(&self.0);
        match table.saved.remove(&key) {
            None => return Some(table.waiters.join(key, Waker::noop().clone())),
            Some(1) => {}
            Some(count) => _ = table.saved.insert(key, count - 1),
        }
        None
    }

    /// A cancelled wait passes on the wake-up that it will never use.
    pub(super) fn cancel(&self, place: Place<u64>) {
        let still_waiting = lock(&self.0).waiters.leave(place);
        if !still_waiting {
            self.wake(place.0);
        }
    }

    pub(super) fn for_each_waiter(&self, mut visit: impl FnMut(u64, &Waker)) {
        lock(&self.0).waiters.iter().for_each(|(key, waker)| visit(key, waker));
    }
}
