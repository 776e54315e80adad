//! Waiting and waking by key.

use super::executor::Shared;
use super::run_loop::RunLoop;
use super::sync::{Mutex, lock};
use super::waiters::{OnDrop, Place, Waiters};
use std::collections::BTreeMap;
use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Waker;

#[derive(Default)]
pub(super) struct Keys(Mutex<Table>);

#[derive(Default)]
struct Table {
    waiters: Waiters<u64>,
    /// How many wake-ups of each key came before their wait.
    saved: BTreeMap<u64, u64>,
}

impl Keys {
    fn wake(&self, key: u64) {
        let mut table = lock(&self.0);
        if let Some(waiter) = table.waiters.pop(key) {
            drop(table);
            waiter.wake();
        } else {
            *table.saved.entry(key).or_default() += 1;
        }
    }

    /// Uses up a saved wake-up, or else takes a place in line.
    fn join(&self, key: u64) -> Option<Place<u64>> {
        let mut table = lock(&self.0);
        match table.saved.remove(&key) {
            None => return Some(table.waiters.join(key)),
            Some(1) => {}
            Some(count) => _ = table.saved.insert(key, count - 1),
        }
        None
    }

    /// A cancelled wait passes on the wake-up that it will never use.
    fn cancel(&self, place: Place<u64>) {
        let still_waiting = lock(&self.0).waiters.leave(place);
        if !still_waiting {
            self.wake(place.0);
        }
    }

    pub(super) fn for_each_waiter(&self, mut visit: impl FnMut(u64, &Waker)) {
        lock(&self.0).waiters.iter().for_each(|(key, waker)| visit(key, waker));
    }
}

/// Suspends the coroutine until someone [`wake`]s `key`, unless that has already happened.
///
/// Each wake-up ends exactly one wait, the oldest. A wait that is dropped unfinished uses none.
/// Every executor has its own keys.
///
/// # Panics
/// If it is awaited outside a stackless coroutine.
pub async fn wait(key: u64) {
    let run_loop = RunLoop::expect_current("wait");
    let keys = &run_loop.shared.keys;
    let Some(place) = keys.join(key) else { return };
    let cancel = OnDrop(move || keys.cancel(place));
    poll_fn(move |context| lock(&keys.0).waiters.poll(place, context)).await;
    std::mem::forget(cancel);
}

/// Ends one [`wait`] for `key` in this executor: the oldest, or if there is none, the next to begin.
/// The caller keeps running.
///
/// # Panics
/// If it is called outside a stackless coroutine. Use a [`Remote`] there.
#[track_caller]
pub fn wake(key: u64) {
    RunLoop::expect_current("wake").shared.keys.wake(key);
}

/// Wakes an executor's keys from any thread. Made by [`Executor::remote`](super::Executor::remote).
#[derive(Clone)]
pub struct Remote(pub(super) Arc<Link>);

/// Exists as long as an executor has any [`Remote`].
pub(super) struct Link(pub(super) Arc<Shared>);

impl Drop for Link {
    fn drop(&mut self) {
        // With the last remote gone the executor may be deadlocked, so let it look.
        self.0.inbox.signal();
    }
}

impl Remote {
    /// Does what [`wake`] does inside the executor. It has no effect once the executor has ended.
    pub fn wake(&self, key: u64) {
        self.0.0.keys.wake(key);
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote").finish_non_exhaustive()
    }
}
