//! Where other threads leave wake-ups for an executor, and where it sleeps until one comes.

use crate::Priority;
use crate::sync::{Condvar, Mutex, atomic::AtomicU64, lock};
use std::collections::BTreeSet;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TaskId {
    /// Its place in the executor's table, which a later coroutine may reuse.
    pub(super) slot: usize,
    /// Counts the executor's coroutines, so that a stale waker wakes nobody.
    pub(super) number: u64,
}

/// Ends a sleep in the multiplexer, or that of a user thread.
pub(super) type Interrupt = std::sync::Arc<dyn Fn() + Send + Sync>;

#[derive(Default)]
pub(super) struct Inbox {
    state: Mutex<State>,
    signalled: Condvar,
    /// The bitmap of the posted coroutines' priorities. Written under the lock, but read without it, so
    /// that finding the inbox empty costs one load.
    levels: AtomicU64,
}

#[derive(Default)]
struct State {
    /// In order of arrival.
    posted: Vec<TaskId>,
    /// The same as a set, so that waking one coroutine over and over takes no more memory.
    listed: BTreeSet<TaskId>,
    signalled: bool,
    /// Set while the executor sleeps anywhere but on the condition variable.
    interrupt: Option<Interrupt>,
}

impl State {
    fn has_news(&mut self) -> bool {
        std::mem::take(&mut self.signalled) || !self.posted.is_empty()
    }
}

impl Inbox {
    /// Leaves a wake-up. A sleeping executor sees it only after a [`signal`](Self::signal).
    pub(super) fn post(&self, task: TaskId, priority: Priority) {
        let mut state = lock(&self.state);
        if state.listed.insert(task) {
            state.posted.push(task);
            self.levels.store(self.levels() | priority.bit(), Relaxed);
        }
    }

    #[inline]
    pub(super) fn levels(&self) -> u64 {
        self.levels.load(Relaxed)
    }

    pub(super) fn take(&self) -> Vec<TaskId> {
        let mut state = lock(&self.state);
        self.levels.store(0, Relaxed);
        state.listed.clear();
        std::mem::take(&mut state.posted)
    }

    /// Ends the executor's present sleep, or else its next one.
    pub(super) fn signal(&self) {
        let mut state = lock(&self.state);
        state.signalled = true;
        if let Some(interrupt) = state.interrupt.take() {
            interrupt();
        }
        drop(state);
        self.signalled.notify_one();
    }

    /// Sleeps until there is news or the time is up, and tells if there is news.
    pub(super) fn sleep(&self, timeout: Option<Duration>) -> bool {
        #[cfg(all(feature = "mn", unix))]
        if let Some(interrupt) = crate::mn::guest::interrupter() {
            return self.sleep_in(std::sync::Arc::new(interrupt), || crate::mn::guest::sleep(timeout));
        }
        let mut state = lock(&self.state);
        if state.has_news() {
            return true;
        }
        let mut state = match timeout {
            Some(timeout) => {
                self.signalled.wait_timeout(state, timeout).unwrap_or_else(PoisonError::into_inner).0
            }
            None => self.signalled.wait(state).unwrap_or_else(PoisonError::into_inner),
        };
        state.has_news()
    }

    /// Like [`sleep`](Self::sleep), but by calling `sleep`, which `interrupt` must end.
    #[cfg(unix)]
    pub(super) fn sleep_in(&self, interrupt: Interrupt, sleep: impl FnOnce()) -> bool {
        let mut state = lock(&self.state);
        if state.has_news() {
            return true;
        }
        state.interrupt = Some(interrupt);
        drop(state);
        sleep();
        let mut state = lock(&self.state);
        state.interrupt = None;
        state.has_news()
    }
}
