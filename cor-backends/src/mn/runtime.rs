//! A set of workers, and what other threads can see of each.

use super::context::Switch;
use super::pool::Pool;
use super::reactor::Reactor;
use super::thread::{Builder, Job, JoinHandle};
use super::worker::Worker;
use crate::{Coroutine, TaskOptions};
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use std::sync::{Arc, mpsc};
use std::{fmt, io, thread};

const MAX_WORKERS: usize = 1024;

pub(super) const AWAKE: u8 = 0;
pub(super) const ASLEEP: u8 = 1;
/// Asleep, but will soon look at the threads that other workers have not started.
pub(super) const WATCHING: u8 = 2;

/// Native threads, called workers, that run user threads. A process may have any number of runtimes.
///
/// Dropping it unwinds each user thread at its next wait or yield, so that their destructors run,
/// and then ends the workers. Join the threads that must finish first.
pub struct Runtime {
    pub(super) shared: Arc<Shared>,
    /// Each worker, and where it says whether it will end.
    workers: Mutex<Vec<(thread::JoinHandle<()>, mpsc::Receiver<bool>)>>,
}

pub(super) struct Shared {
    pub inboxes: Box<[Arc<Inbox>]>,
    pub pool: Arc<Pool>,
    pub stopping: AtomicBool,
}

/// A thread that has not started, and so can still go to any worker.
pub(super) struct Start {
    pub options: TaskOptions,
    pub job: Job,
}

/// How other threads reach a worker.
#[repr(align(128))]
pub(super) struct Inbox {
    pub starts: Mutex<VecDeque<Start>>,
    /// The length of `starts`.
    pub unstarted: AtomicUsize,
    /// The slots of the threads that have been unparked.
    pub wakes: Mutex<Vec<u32>>,
    pub has_wakes: AtomicBool,
    /// The threads that are this worker's, started or not.
    pub load: AtomicUsize,
    /// How many threads it has started. If this stands still while some wait, the worker is stuck.
    pub started: AtomicUsize,
    /// A worker sets this and then checks for mail; a sender posts and then checks this. All four
    /// steps are `SeqCst`, so one of them sees the other and no wake-up is lost.
    pub state: AtomicU8,
    waker: mio::Waker,
}

impl Inbox {
    fn new(waker: mio::Waker) -> Self {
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
        self.wakes.lock().push(slot);
        self.has_wakes.store(true, SeqCst);
        self.rouse();
    }

    /// Wakes the worker if it is asleep.
    fn rouse(&self) {
        if self.state.load(SeqCst) != AWAKE && self.state.swap(AWAKE, SeqCst) != AWAKE {
            self.waker.wake().expect("the multiplexer refused a wake-up");
        }
    }

    pub fn take_start(&self) -> Option<Start> {
        if self.unstarted.load(Relaxed) == 0 {
            return None;
        }
        let mut starts = self.starts.lock();
        let start = starts.pop_front();
        self.unstarted.store(starts.len(), Relaxed);
        start
    }
}

impl Shared {
    /// Gives a new thread to the worker that has fewest.
    pub fn place(&self, start: Start) {
        let inbox = self.inboxes.iter().min_by_key(|inbox| inbox.load.load(Relaxed)).expect("a worker");
        let mut starts = inbox.starts.lock();
        // Under the lock, so that a worker's last look at its inbox misses nothing.
        if self.stopping.load(SeqCst) {
            drop(starts);
            return;
        }
        inbox.load.fetch_add(1, Relaxed);
        starts.push_back(start);
        inbox.unstarted.store(starts.len(), SeqCst);
        drop(starts);
        inbox.rouse();
        // That worker may turn out to be busy for long, so the idle ones must keep an eye on it.
        for idle in self.inboxes.iter().filter(|inbox| inbox.state.load(SeqCst) == ASLEEP) {
            idle.rouse();
        }
    }
}

impl Runtime {
    /// Starts `workers` workers. One for each core is usually right.
    ///
    /// # Errors
    /// If `workers` is not 1 to 1,024, if the system refuses a thread or a multiplexer, or if the
    /// target has neither the native backend nor ucontext.
    pub fn new(workers: usize) -> io::Result<Self> {
        if !(1..=MAX_WORKERS).contains(&workers) {
            let message = format!("a runtime needs 1 to {MAX_WORKERS} workers, not {workers}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        // Fail now and not at every spawn.
        Coroutine::<(), (), (), _>::new(Switch, |_, ()| ())?;
        let (reactors, wakers): (Vec<_>, Vec<_>) =
            (0..workers).map(|_| Reactor::new()).collect::<io::Result<_>>()?;
        let inboxes = wakers.into_iter().map(|waker| Arc::new(Inbox::new(waker))).collect();
        let shared = Arc::new(Shared { inboxes, pool: Arc::default(), stopping: AtomicBool::new(false) });
        let runtime = Self { shared, workers: Mutex::default() };
        for (index, reactor) in reactors.into_iter().enumerate() {
            let (shared, (report, ending)) = (runtime.shared.clone(), mpsc::channel());
            let worker = thread::Builder::new().name(format!("mn-worker-{index}")).spawn(move || {
                let all_ended = Worker::run(shared, index, reactor);
                let _ = report.send(all_ended);
                if !all_ended {
                    // A thread that would not unwind may have lent out this one's thread-locals.
                    loop {
                        thread::park();
                    }
                }
            })?;
            runtime.workers.lock().push((worker, ending));
        }
        Ok(runtime)
    }

    /// Starts a user thread.
    pub fn spawn<T: Send + 'static>(&self, body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
        Builder::new().spawn_on(self, body)
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.shared.stopping.store(true, SeqCst);
        self.shared.inboxes.iter().for_each(|inbox| inbox.rouse());
        self.shared.pool.close();
        let workers = self.workers.get_mut();
        // One of its own threads cannot wait for the workers, which may be waiting for that thread.
        if workers.iter().all(|(worker, _)| worker.thread().id() != thread::current().id()) {
            for (worker, _) in workers.drain(..).filter(|(_, ending)| ending.recv() != Ok(false)) {
                let _ = worker.join();
            }
        }
    }
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime").field("workers", &self.shared.inboxes.len()).finish()
    }
}
