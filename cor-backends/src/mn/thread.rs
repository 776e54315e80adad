//! Starting, joining and pausing threads.

use super::Runtime;
use super::context::{self, Pause};
use super::parker::{self, Parker};
use super::runtime::Start;
use crate::TaskOptions;
use parking_lot::Mutex;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io, thread};

/// All that a thread does.
pub(super) type Job = Box<dyn FnOnce() + Send>;

struct Packet<T> {
    result: Option<thread::Result<T>>,
    joiner: Option<Parker>,
}

/// Hands over the result when it is dropped, so a job that never runs still ends its join.
struct Finisher<T> {
    packet: Arc<Mutex<Packet<T>>>,
    result: Option<thread::Result<T>>,
}

impl<T> Drop for Finisher<T> {
    fn drop(&mut self) {
        let result = self.result.take().unwrap_or_else(|| Err(Box::new("the thread never started")));
        let mut packet = self.packet.lock();
        packet.result = Some(result);
        let joiner = packet.joiner.take();
        drop(packet);
        joiner.inspect(Parker::unpark);
    }
}

/// Makes `body` into a job, and a handle on its result.
pub(super) fn package<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> (Job, JoinHandle<T>) {
    let packet = Arc::new(Mutex::new(Packet { result: None, joiner: None }));
    let finisher = Finisher { packet: packet.clone(), result: None };
    let job = move || {
        let mut finisher = finisher;
        finisher.result = Some(panic::catch_unwind(AssertUnwindSafe(body)));
        drop(finisher);
    };
    (Box::new(job), JoinHandle(packet))
}

/// The right to wait for a thread. Dropping it leaves the thread running.
pub struct JoinHandle<T>(Arc<Mutex<Packet<T>>>);

impl<T> JoinHandle<T> {
    /// Waits for the thread to end. Any thread may call this, user or native.
    ///
    /// # Errors
    /// If the thread panicked, with what it panicked with. Also if its runtime was dropped first,
    /// or if the system refused it a stack, which is reported on standard error as a panic is.
    pub fn join(self) -> thread::Result<T> {
        loop {
            let mut packet = self.0.lock();
            if let Some(result) = packet.result.take() {
                return result;
            }
            packet.joiner = Some(Parker::current());
            drop(packet);
            parker::park(None);
        }
    }

    /// Whether [`join`](Self::join) would return at once.
    pub fn is_finished(&self) -> bool {
        self.0.lock().result.is_some()
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle").finish_non_exhaustive()
    }
}

/// Starts a thread with a name or a stack size, like [`std::thread::Builder`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder(TaskOptions);

impl Builder {
    /// No name, and a stack of 256 KiB, of which only the pages in use take memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// What a stack overflow calls the thread.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self(self.0.name(name.into()))
    }

    /// The size of the stack in bytes.
    pub fn stack_size(self, size: usize) -> Self {
        Self(self.0.stack_size(size))
    }

    /// Starts a user thread in the caller's runtime.
    ///
    /// # Panics
    /// If the caller is not a user thread.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(self, body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
        let (job, handle) = package(body);
        let start = Start { options: self.0, job };
        context::with(|context| context.map(|context| context.worker.shared.place(start)))
            .expect("only a user thread has a runtime to spawn in; on a native thread use Runtime::spawn");
        handle
    }

    /// Starts a user thread in `runtime`.
    pub fn spawn_on<T: Send + 'static>(
        self,
        runtime: &Runtime,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let (job, handle) = package(body);
        runtime.shared.place(Start { options: self.0, job });
        handle
    }

    /// Starts a native thread, which a user thread can join without holding up its worker.
    ///
    /// # Errors
    /// If the system refuses a thread.
    pub fn spawn_native<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        let (job, handle) = package(body);
        let mut builder = thread::Builder::new().stack_size(self.0.stack_size);
        if let Some(name) = self.0.name {
            builder = builder.name(name.replace('\0', " "));
        }
        builder.spawn(job).map(|_| handle)
    }
}

/// Starts a user thread in the caller's runtime.
///
/// # Panics
/// If the caller is not a user thread. Start the first with [`Runtime::spawn`].
#[track_caller]
pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    Builder::new().spawn(body)
}

/// Lets other ready threads of this worker run, with no system call: all of them, unless there are
/// hundreds. On a native thread it is [`std::thread::yield_now`].
#[inline]
pub fn yield_now() {
    context::with(|context| match context {
        Some(context) => _ = context.suspend(Pause::Yield),
        None => thread::yield_now(),
    });
}

/// Suspends the calling thread for at least `duration`. Timers have a grain of a millisecond.
pub fn sleep(duration: Duration) {
    let deadline = parker::deadline_after(duration);
    // Even a sleep of no time lets the others run.
    parker::park(deadline);
    while !parker::has_passed(deadline) {
        parker::park(deadline);
    }
}
