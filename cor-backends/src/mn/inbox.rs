//! How other threads reach a worker, and wake it if it sleeps.

use crate::TaskOptions;
use crate::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, fence};
use crate::sync::{Mutex, lock};
use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::task::Waker;

const AWAKE: u8 = 0;
const ASLEEP: u8 = 1;
/// Asleep, but will soon look at the threads that other workers have not started.
const WATCHING: u8 = 2;

/// All that a thread does.
pub(super) type Job = Box<dyn FnOnce() + Send>;

/// A thread that has not started, and so can still go to any worker.
pub(super) struct Start {
    pub options: TaskOptions,
    pub job: Job,
}

#[repr(align(128))]
pub(super) struct Inbox {
    starts: Mutex<VecDeque<Start>>,
    /// The length of `starts`.
    unstarted: AtomicUsize,
    /// The slots of the threads that have been unparked.
    wakes: Mutex<Vec<u32>>,
    has_wakes: AtomicBool,
    /// The threads that are this worker's, started or not.
    pub load: AtomicUsize,
    /// How many threads it has started. If this stands still while some wait, the worker is stuck.
    pub started: AtomicUsize,
    /// A worker sets this and then checks for mail; a sender posts and then checks this. Each has a
    /// fence between its two steps, so one of them sees the other and no wake-up is lost.
    state: AtomicU8,
    /// Ends the worker's present sleep, or else its next.
    waker: Waker,
}

impl Inbox {
    pub fn new(waker: Waker) -> Self {
        Self {
            starts: Mutex::default(),
            unstarted: AtomicUsize::new(0),
            wakes: Mutex::default(),
            has_wakes: AtomicBool::new(false),
            load: AtomicUsize::new(0),
            started: AtomicUsize::new(0),
            state: AtomicU8::new(AWAKE),
            waker,
        }
    }

    pub fn post_wake(&self, slot: u32) {
        lock(&self.wakes).push(slot);
        self.has_wakes.store(true, Release);
        self.rouse();
    }

    pub fn take_wakes(&self, wake: impl FnMut(u32)) {
        if self.has_wakes.load(Relaxed) && self.has_wakes.swap(false, Acquire) {
            lock(&self.wakes).drain(..).for_each(wake);
        }
    }

    /// Gives the thread back instead if `refused` holds. That is asked under the lock, so that a worker's last
    /// look at its inbox misses nothing.
    pub fn post_start(&self, start: Start, refused: impl FnOnce() -> bool) -> Option<Start> {
        let mut starts = lock(&self.starts);
        if refused() {
            return Some(start);
        }
        self.load.fetch_add(1, Relaxed);
        starts.push_back(start);
        self.unstarted.store(starts.len(), Relaxed);
        drop(starts);
        self.rouse();
        None
    }

    pub fn has_starts(&self) -> bool {
        self.unstarted.load(Relaxed) > 0
    }

    pub fn take_start(&self) -> Option<Start> {
        if self.has_starts() { self.take_start_under_lock() } else { None }
    }

    pub fn take_start_under_lock(&self) -> Option<Start> {
        let mut starts = lock(&self.starts);
        let start = starts.pop_front();
        self.unstarted.store(starts.len(), Relaxed);
        start
    }

    /// Wakes the worker if it is asleep.
    pub fn rouse(&self) {
        fence(SeqCst);
        if self.state.load(Relaxed) != AWAKE && self.state.swap(AWAKE, Relaxed) != AWAKE {
            self.waker.wake_by_ref();
        }
    }

    /// Whether the worker sleeps and is not watching the others.
    pub fn is_fast_asleep(&self) -> bool {
        self.state.load(Relaxed) == ASLEEP
    }

    /// Calls `sleep` unless a wake-up has been posted. Whatever is posted after `sleep` has begun fires the
    /// waker, so it can look for other work and then block.
    pub fn sleep(&self, sleep: impl FnOnce()) {
        // Stores would do, but loom may order a store before a swap that read an older value.
        self.state.swap(ASLEEP, Relaxed);
        fence(SeqCst);
        if !self.has_wakes.load(Relaxed) {
            sleep();
        }
        self.state.swap(AWAKE, Relaxed);
    }

    /// Says that this sleep will be short.
    pub fn watch(&self) {
        let _ = self.state.compare_exchange(ASLEEP, WATCHING, Relaxed, Relaxed);
    }
}
