//! A round-robin scheduler with priorities. It owns no loop and no thread: its user calls `step`.

mod state;
mod table;
mod task;

pub use task::{JoinHandle, Task};

use crate::{Backend, Resumed, TaskOptions};
use state::Owner;
use std::{fmt, io};

/// Runs tasks one at a time: the most urgent first, and those of equal priority in turn.
///
/// The driver and all tasks share an `S`. It need not be `Sync`, so a `RefCell` does in place of a lock.
///
/// ```
/// use cor_backends::{Backend, Scheduler, TaskOptions};
/// use std::cell::RefCell;
///
/// let mut scheduler = Scheduler::new(Backend::default(), RefCell::new(String::new()))?;
/// for letter in ['a', 'b'] {
///     scheduler.spawn(TaskOptions::new(), move |task| {
///         for _ in 0..3 {
///             task.shared().borrow_mut().push(letter);
///             task.yield_now();
///         }
///     })?;
/// }
/// scheduler.run();
/// assert_eq!(*scheduler.shared().borrow(), "ababab");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// Dropping the scheduler [drops](crate::Coroutine#dropping) its unfinished tasks in number order, and
/// then the shared state. It stays on the thread that made it, as its coroutines must:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Backend, Scheduler};
/// let mut scheduler = Scheduler::new(Backend::default(), ()).unwrap();
/// std::thread::spawn(move || scheduler.run());
/// ```
///
/// The pthread backend uses the shared state from several threads, so that must be `Send`:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Backend, Scheduler};
/// let _ = Scheduler::new(Backend::default(), std::rc::Rc::new(0));
/// ```
pub struct Scheduler<S = ()> {
    state: Owner<S>,
}

/// What [`Scheduler::step`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// The task of this number ran until it yielded, paused or blocked.
    Suspended(usize),
    /// The task of this number ran to its end. The number is free again.
    Finished(usize),
    /// No task is ready.
    Idle,
}

impl<S: Send + 'static> Scheduler<S> {
    /// A scheduler with no tasks. Fails if the target lacks `backend`.
    pub fn new(backend: Backend, shared: S) -> io::Result<Self> {
        backend.require()?;
        Ok(Self { state: Owner::new(backend, shared) })
    }

    /// Makes tasks of equal priority take turns as the original CellFS's do: the next ready one by number,
    /// wrapping round, however long each has been ready. A step then looks at every ready task of that priority.
    pub fn take_turns_by_number(&mut self) {
        self.state.tasks.take_turns_by_number();
    }

    /// The state that the driver and all tasks share.
    #[inline]
    pub fn shared(&self) -> &S {
        &self.state.shared
    }

    /// Adds a task with the lowest free number, behind the others of its priority. It does not run yet.
    ///
    /// # Errors
    /// If the stack size is too large, or the system refuses a stack or a thread.
    pub fn spawn<T: Send + 'static>(
        &self,
        options: TaskOptions,
        body: impl FnOnce(&Task<S>) -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        task::spawn(&self.state, options, body)
    }

    /// Runs one task until it suspends or ends.
    ///
    /// # Panics
    /// If the task panics. That ends the task, and the scheduler can still be used.
    #[inline(always)]
    pub fn step(&mut self) -> Step {
        let Some((turn, mut body)) = self.state.tasks.next() else { return Step::Idle };
        let id = turn.id;
        let Resumed::Suspended(reason) = body.resume(()) else { return Step::Finished(id) };
        turn.end(body, reason);
        Step::Suspended(id)
    }

    /// Steps until no task is ready. Any that are [left](Self::len) then are blocked.
    pub fn run(&mut self) {
        while self.step() != Step::Idle {}
    }

    /// Puts a blocked task behind the others of its priority. Any other number is ignored.
    #[inline]
    pub fn wake(&self, id: usize) {
        self.state.tasks.wake(id);
    }

    /// Whether [`step`](Self::step) has a task to run.
    #[inline]
    pub fn has_ready(&self) -> bool {
        self.state.tasks.has_ready()
    }

    /// The number of unfinished tasks.
    #[inline]
    pub fn len(&self) -> usize {
        self.state.tasks.len()
    }

    /// Whether every task has finished.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<S> fmt::Debug for Scheduler<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = &self.state;
        f.debug_struct("Scheduler")
            .field("backend", &state.backend)
            .field("tasks", &state.tasks.len())
            .finish()
    }
}
