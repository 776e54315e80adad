//! A mutex and a condition variable that suspend the thread and not its worker.

use super::context;
use super::park::deadline_after;
use super::wait_list::WaitList;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

/// Like [`std::sync::Mutex`], but safe to hold while a user thread waits. A panic does not poison it.
///
/// It is fair in the end. A running thread may lock it ahead of those that wait, but once a waiter has been
/// woken four times only to find it taken, it is kept for that waiter.
#[derive(Default)]
pub struct Mutex<T> {
    /// Only ever tried, so nothing sleeps on it.
    value: parking_lot::Mutex<T>,
    waiters: WaitList,
}

/// Access to the value of a [`Mutex`], which is unlocked when this is dropped.
#[must_use = "the mutex is unlocked at once if the guard is not kept"]
pub struct MutexGuard<'a, T> {
    // Fields drop in order: first unlock, then wake.
    value: parking_lot::MutexGuard<'a, T>,
    next: WakeNext<'a, T>,
}

struct WakeNext<'a, T>(&'a Mutex<T>);

impl<T> Drop for WakeNext<'_, T> {
    fn drop(&mut self) {
        self.0.waiters.notify(1);
    }
}

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self { value: parking_lot::Mutex::new(value), waiters: WaitList::new() }
    }

    /// Waits until the mutex is free, and locks it.
    pub fn lock(&self) -> MutexGuard<'_, T> {
        if self.waiters.is_contended() {
            // A waiter on this worker cannot even try until this thread lets it run.
            context::spend();
        }
        self.waiters.wait_for(None, || self.take()).expect("there is no deadline")
    }

    /// Locks the mutex if it is free, and not being kept for a waiter.
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        self.waiters.overtake(|| self.take())
    }

    fn take(&self) -> Option<MutexGuard<'_, T>> {
        Some(MutexGuard { value: self.value.try_lock()?, next: WakeNext(self) })
    }

    /// The value.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<T: fmt::Debug> fmt::Debug for MutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

/// Like [`std::sync::Condvar`], for a [`Mutex`]. A wait may end for no reason, so check in a loop.
#[derive(Default)]
pub struct Condvar(WaitList);

impl Condvar {
    /// A condition variable that nobody waits on.
    pub const fn new() -> Self {
        Self(WaitList::new())
    }

    /// Unlocks the mutex, waits to be notified, and locks it again.
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.wait_until(guard, None).0
    }

    /// Waits for as long as `condition` holds.
    pub fn wait_while<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        while condition(&mut guard) {
            guard = self.wait(guard);
        }
        guard
    }

    /// Like [`wait`](Self::wait), and also tells whether the time ran out.
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        timeout: Duration,
    ) -> (MutexGuard<'a, T>, bool) {
        self.wait_until(guard, deadline_after(timeout))
    }

    fn wait_until<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        deadline: Option<Instant>,
    ) -> (MutexGuard<'a, T>, bool) {
        let (mutex, ticket) = (guard.next.0, self.0.join());
        drop(guard);
        let notified = ticket.wait(deadline);
        (mutex.lock(), !notified)
    }

    /// Wakes the thread that has waited longest.
    pub fn notify_one(&self) {
        self.0.notify(1);
    }

    /// Wakes every waiting thread.
    pub fn notify_all(&self) {
        self.0.notify(usize::MAX);
    }
}

opaque_debug!(Mutex<T>, Condvar);
