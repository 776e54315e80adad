//! The two ways to run coroutines: an [`Executor`] of your own, and [`coroutine_run`].

use super::cores::Membership;
use super::keys::Keys;
use super::run_loop::RunLoop;
use super::shared::{Remote, RemoteGuard, Shared};
use super::task::JoinHandle;
use crate::Priority;
use std::rc::Rc;
use std::sync::Arc;

/// Runs coroutines on the thread that made it: the most urgent ready one first, and equals in turn.
///
/// ```
/// use cor_backends::Priority;
/// use cor_backends::stackless::{Executor, wait};
///
/// let executor = Executor::new();
/// let answer = executor.spawn(async { wait(1).await; 42 }, Priority::new(3));
/// let remote = executor.remote();
/// std::thread::spawn(move || remote.wake(1));
/// executor.run();
/// assert_eq!(answer.into_result(), Ok(42));
/// ```
///
/// Its coroutines never change thread, so they need not be `Send`, and it is not:
///
/// ```compile_fail,E0277
/// let executor = cor_backends::stackless::Executor::new();
/// std::thread::spawn(move || executor.run());
/// ```
pub struct Executor(Rc<RunLoop>);

impl Executor {
    /// An executor that runs whenever it has a ready coroutine. See also [`System::executor`](super::System::executor).
    pub fn new() -> Self {
        Self::within(None)
    }

    pub(super) fn within(membership: Option<Membership>) -> Self {
        let shared = Shared { inbox: Arc::default(), keys: Keys::default(), membership };
        Self(Rc::new(RunLoop::new(Arc::new(shared))))
    }

    /// Adds a coroutine, which starts during [`run`](Self::run). Coroutines add more with [`coroutine_run`].
    pub fn spawn<F: Future + 'static>(&self, future: F, priority: Priority) -> JoinHandle<F::Output> {
        self.0.spawn(future, priority)
    }

    /// A handle with which other threads, and other executors' coroutines, wake this executor's keys.
    pub fn remote(&self) -> Remote {
        let mut known = self.0.remotes.borrow_mut();
        let guard = known.upgrade().unwrap_or_else(|| Arc::new(RemoteGuard(self.0.shared.clone())));
        *known = Arc::downgrade(&guard);
        Remote(guard)
    }

    /// Runs until every coroutine has ended, sleeping while none is ready.
    ///
    /// # Panics
    /// - With a coroutine's panic. The other coroutines are dropped.
    /// - On a deadlock: all coroutines wait for keys or for each other, and there is no [`Remote`].
    /// - If this thread is already running an executor.
    #[track_caller]
    pub fn run(self) {
        let entered = self.0.enter();
        assert!(
            entered.is_some(),
            "Executor::run was called inside a stackless coroutine: add coroutines with coroutine_run, \
             or give this executor a thread of its own"
        );
        self.0.run();
    }
}

impl Default for Executor {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Executor {
    fn drop(&mut self) {
        // The destructors of unfinished coroutines may call `wake` or `coroutine_run`.
        let _entered = self.0.enter();
        self.0.cancel_all();
    }
}

/// Starts a coroutine.
///
/// Outside a stackless coroutine, this makes an [`Executor`] and runs it until `future` and all the
/// coroutines added since have ended. Inside one, it only adds `future` to the running executor and returns;
/// the new coroutine starts after the caller suspends, however urgent it is.
///
/// # Panics
/// The outer call panics when [`Executor::run`] does.
pub fn coroutine_run<F: Future + 'static>(future: F, priority: Priority) -> JoinHandle<F::Output> {
    if let Some(run_loop) = RunLoop::current() {
        return run_loop.spawn(future, priority);
    }
    let executor = Executor::new();
    let handle = executor.spawn(future, priority);
    executor.run();
    handle
}

opaque_debug!(Executor);
