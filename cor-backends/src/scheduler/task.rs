//! A task's view of its scheduler, and waiting for another task.

use super::state::{Loan, State};
use super::table::Reason;
use crate::join::{self, Claim, JoinError};
use crate::{Backend, TaskOptions};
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
    id: usize,
    loan: Loan<S>,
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
        &self.loan.state().shared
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
        let _ = self.loan.yielder().try_suspend(reason);
    }

    /// See [`Scheduler::wake`](super::Scheduler::wake).
    #[inline]
    pub fn wake(&self, id: usize) {
        self.loan.state().tasks.wake(id);
    }

    /// See [`Scheduler::spawn`](super::Scheduler::spawn). It also fails while the scheduler is being dropped.
    pub fn spawn<T: Send + 'static>(
        &self,
        options: TaskOptions,
        body: impl FnOnce(&Task<S>) -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        spawn(self.loan.state(), options, body)
    }

    /// See [`Coroutine::stack_high_water`](crate::Coroutine::stack_high_water).
    pub fn stack_high_water(&self) -> usize {
        self.loan.yielder().stack_high_water()
    }
}

impl<S> fmt::Debug for Task<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").field("id", &self.id).finish_non_exhaustive()
    }
}

#[inline]
pub(super) fn spawn<S: Send + 'static, T: Send + 'static>(
    state: &State<S>,
    mut options: TaskOptions,
    body: impl FnOnce(&Task<S>) -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    let Some(id) = state.tasks.lowest_free() else {
        return Err(io::Error::other("cannot spawn a task while its scheduler is being dropped"));
    };
    if state.backend == Backend::Pthread {
        // A debugger lists the threads, and only their names tell them apart.
        options.name.get_or_insert_with(|| format!("task {id}"));
    }
    let (mut promise, claim) = join::pair();
    state.add(options, move |loan| {
        let task = Task { id, loan };
        // The joiner is woken after a panic too.
        let mut result =
            scopeguard::guard(None, |result| _ = promise.settle(result).map(|joiner| task.wake(joiner)));
        *result = Some(body(&task));
    })?;
    Ok(JoinHandle { id, scheduler: state.identity, claim })
}

/// The right to a task's result. Dropping it lets the task run on.
pub struct JoinHandle<T> {
    id: usize,
    scheduler: usize,
    /// A joiner is known by its number.
    claim: Claim<T, usize>,
}

impl<T> JoinHandle<T> {
    /// The task's number. Once it has finished, another task may get the same.
    pub fn id(&self) -> usize {
        self.id
    }

    /// Whether the task has returned, panicked or been dropped.
    pub fn is_finished(&self) -> bool {
        self.claim.is_finished()
    }

    /// Blocks `task`, the caller, until this task has finished, and returns its result.
    pub fn join<S: Send + 'static>(self, task: &Task<S>) -> Result<T, JoinError> {
        let can_wait = task.loan.state().identity == self.scheduler
            && task.id != self.id
            && !task.loan.yielder().is_unwinding();
        if can_wait { self.claim.wait(|| task.id, || task.block()) } else { self.claim.take() }
    }

    /// The result, without waiting. This is how the driver gets it.
    pub fn into_result(self) -> Result<T, JoinError> {
        self.claim.take()
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle").field("id", &self.id).finish_non_exhaustive()
    }
}
