//! Starting and pausing threads.

use super::Runtime;
use super::context;
use super::inbox::Start;
use super::join::{JoinHandle, package};
use super::park::{deadline_after, has_passed, park};
use super::worker::Pause;
use crate::TaskOptions;
use std::time::Duration;
use std::{io, panic, thread};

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

/// Lets every other ready thread of this worker run first, with no system call. On a native thread
/// it is [`std::thread::yield_now`].
#[inline]
pub fn yield_now() {
    context::with(|context| match context {
        Some(context) => _ = context.suspend(Pause::Yield),
        None => thread::yield_now(),
    });
}

/// Suspends the calling thread for at least `duration`. Timers have a grain of a millisecond.
pub fn sleep(duration: Duration) {
    let deadline = deadline_after(duration);
    // Even a sleep of no time lets the others run.
    park(deadline);
    while !has_passed(deadline) {
        park(deadline);
    }
}

/// Runs `work` on a native thread, while the caller's worker runs other user threads. Use it for
/// file I/O, name look-ups and long computations. Up to 256 run at once, and the rest queue.
///
/// A native thread just calls `work`. A panic in `work` goes on in the caller.
pub fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let Some(pool) = context::with(|context| context.map(|context| context.worker.shared.pool.clone()))
    else {
        return work();
    };
    let (job, handle) = package(work);
    pool.submit(job);
    handle.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
}
