//! A task's view of its scheduler.

use super::{JoinHandle, state::Link, table::Reason};
use crate::TaskOptions;
use std::{fmt, io};

/// A running task's way to suspend itself and to reach its [`Scheduler`](super::Scheduler).
///
/// While a task unwinds, from a panic or because the scheduler is dropped, the calls that suspend return
/// at once. So a destructor may call them, but must not wait in a loop for another task.
///
/// A task is lent to its closure. It cannot be kept, or used from another thread:
///
/// ```compile_fail
/// # use cor_backends::{Backend, Scheduler, TaskOptions};
/// let scheduler = Scheduler::new(Backend::default(), ()).unwrap();
/// let _ = scheduler.spawn(TaskOptions::new(), |task| task.shared());
/// ```
///
/// ```compile_fail,E0277
/// # use cor_backends::{Backend, Scheduler, TaskOptions};
/// let scheduler = Scheduler::new(Backend::default(), ()).unwrap();
/// let _ = scheduler.spawn(TaskOptions::new(), |task| {
///     std::thread::scope(|scope| drop(scope.spawn(|| task.yield_now())));
/// });
/// ```
pub struct Task<S = ()> {
    pub(super) id: usize,
    pub(super) link: Link<S>,
}

impl<S: Send + 'static> Task<S> {
    /// This task's number.
    #[inline]
    pub fn id(&self) -> usize {
        self.id
    }

    /// The state that the driver and all tasks share.
    #[inline]
    pub fn shared(&self) -> &S {
        &self.link.state().shared
    }

    /// Goes behind the other ready tasks of this priority.
    #[inline(always)]
    pub fn yield_now(&self) {
        self.suspend(Reason::Yield);
    }

    /// Returns to the driver without giving up the turn: the next step runs this task again, whatever
    /// else is ready or more urgent.
    #[inline(always)]
    pub fn pause(&self) {
        self.suspend(Reason::Pause);
    }

    /// Sleeps until the driver or another task wakes this one. A wake that came earlier does not count.
    #[inline(always)]
    pub fn block(&self) {
        self.suspend(Reason::Block);
    }

    #[inline(always)]
    fn suspend(&self, reason: Reason) {
        // An unwinding task just carries on.
        let _ = self.link.yielder().try_suspend(reason);
    }

    /// See [`Scheduler::wake`](super::Scheduler::wake).
    #[inline]
    pub fn wake(&self, id: usize) {
        self.link.state().tasks.wake(id);
    }

    /// See [`Scheduler::spawn`](super::Scheduler::spawn). It also fails while the scheduler is being dropped.
    pub fn spawn<T: Send + 'static>(
        &self,
        options: TaskOptions,
        body: impl FnOnce(&Task<S>) -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        self.link.state().spawn(options, body)
    }

    /// See [`Coroutine::stack_high_water`](crate::Coroutine::stack_high_water).
    pub fn stack_high_water(&self) -> usize {
        self.link.yielder().stack_high_water()
    }
}

impl<S> fmt::Debug for Task<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").field("id", &self.id).finish_non_exhaustive()
    }
}
