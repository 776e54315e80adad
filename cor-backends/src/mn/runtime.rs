//! Starting and stopping a set of workers.

use super::context;
use super::inbox::{Inbox, Start};
use super::join::{JoinHandle, package};
use super::reactor::Reactor;
use super::shared::Shared;
use super::worker::{Switch, Worker};
use crate::{Coroutine, TaskOptions};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::{fmt, io, thread};

const MAX_WORKERS: usize = 1024;

/// Native threads, called workers, that run user threads. A process may have any number of runtimes.
///
/// Dropping it unwinds each user thread at its next wait or yield, so that their destructors run,
/// and then ends the workers. Join the threads that must finish first.
pub struct Runtime {
    pub(super) shared: Arc<Shared>,
    /// Each worker, and where it says whether it will end.
    workers: Mutex<Vec<(thread::JoinHandle<()>, mpsc::Receiver<bool>)>>,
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
                let all_ended = Worker::run(shared, index, reactor, context::enter);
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
        let (job, handle) = package(body);
        self.shared.place(Start { options: TaskOptions::new(), job });
        handle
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
