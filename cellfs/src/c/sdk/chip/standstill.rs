//! Tells when nobody can ever go on, although some are spinning and so look busy to the driver.
//!
//! The *generation* counts up whenever something may have changed. A thread in a loop that can only wait is
//! *stuck* if it has been round once within the present generation. If all are stuck or asleep, and nothing is
//! on its way, none of their conditions will ever change.

use parking_lot::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Weak};

/// A state is one of these, or the generation in which the thread is stuck.
const RUNNING: u64 = u64::MAX;
const ABOUT_TO_SLEEP: u64 = u64::MAX - 1;
const ASLEEP: u64 = u64::MAX - 2;

/// A thread of the PPE, or a context on an SPE, as one who can wait.
pub struct Sleeper {
    /// Its core and its coroutine.
    address: (usize, usize),
    state: AtomicU64,
    /// It has been cancelled or destroyed, and ends at its next wait.
    pub must_leave: AtomicBool,
}

impl Sleeper {
    /// Comes before it looks at what it waits for, so that no wake in between is lost.
    pub(super) fn prepare_to_sleep(&self) {
        self.state.store(ABOUT_TO_SLEEP, SeqCst);
    }

    /// Marks it as awake, and gives the address to wake it at.
    pub fn rouse(&self) -> (usize, usize) {
        self.state.store(RUNNING, SeqCst);
        self.address
    }
}

/// Those who wait for something to change.
#[derive(Default)]
pub struct Waiters(Vec<Arc<Sleeper>>);

impl Waiters {
    pub fn add(&mut self, sleeper: &Arc<Sleeper>) {
        if !self.0.iter().any(|other| Arc::ptr_eq(other, sleeper)) {
            self.0.push(sleeper.clone());
        }
    }

    /// Empties the list, and gives the addresses to wake.
    pub fn rouse(&mut self) -> Vec<(usize, usize)> {
        self.0.drain(..).map(|sleeper| sleeper.rouse()).collect()
    }
}

#[derive(Default)]
pub struct Standstill {
    generation: AtomicU64,
    sleepers: Mutex<Vec<Weak<Sleeper>>>,
    on_their_way: AtomicUsize,
}

/// A transfer that has not landed, or a thread or context that has not begun.
pub struct OnItsWay(Option<Arc<Standstill>>, AtomicBool);

impl OnItsWay {
    /// For a transfer that lands before its call returns.
    pub const fn never() -> Self {
        Self(None, AtomicBool::new(true))
    }

    pub fn arrive(&self) {
        if let Some(standstill) = self.0.as_ref().filter(|_| !self.1.swap(true, SeqCst)) {
            standstill.note_change();
            standstill.on_their_way.fetch_sub(1, SeqCst);
        }
    }
}

impl Drop for OnItsWay {
    fn drop(&mut self) {
        self.arrive();
    }
}

impl Standstill {
    pub fn expect(self: &Arc<Self>) -> OnItsWay {
        self.on_their_way.fetch_add(1, SeqCst);
        OnItsWay(Some(self.clone()), AtomicBool::new(false))
    }

    pub(super) fn enter(&self, address: (usize, usize)) -> Arc<Sleeper> {
        let sleeper = Arc::new(Sleeper { address, state: RUNNING.into(), must_leave: false.into() });
        self.sleepers.lock().push(Arc::downgrade(&sleeper));
        sleeper
    }

    pub(super) fn leave(&self, sleeper: &Arc<Sleeper>) {
        self.note_change();
        self.sleepers.lock().retain(|other| other.as_ptr() != Arc::as_ptr(sleeper));
    }

    pub fn note_change(&self) {
        self.generation.fetch_add(1, SeqCst);
    }

    pub(super) fn generation(&self) -> u64 {
        self.generation.load(SeqCst)
    }

    pub fn has_any_on_their_way(&self) -> bool {
        self.on_their_way.load(SeqCst) > 0
    }

    pub(super) fn is_alone(&self) -> bool {
        self.sleepers.lock().len() == 1 && !self.has_any_on_their_way()
    }

    pub(super) fn fall_asleep(&self, sleeper: &Sleeper) {
        self.note_change();
        let _ = sleeper.state.compare_exchange(ABOUT_TO_SLEEP, ASLEEP, SeqCst, SeqCst);
    }

    /// `sleeper` began its last turn in `generation`, and must go round again. Says whether all is lost.
    pub(super) fn is_stuck_for_good(&self, sleeper: &Sleeper, generation: u64) -> bool {
        sleeper.state.store(generation, SeqCst);
        let is_quiet = || !self.has_any_on_their_way() && self.generation() == generation;
        let is_still = |other: &Weak<Sleeper>| {
            other.upgrade().is_some_and(|it| [ASLEEP, generation].contains(&it.state.load(SeqCst)))
        };
        is_quiet() && self.sleepers.lock().iter().all(is_still) && is_quiet()
    }
}
