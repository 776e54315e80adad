//! Waiting for a task's result.

use super::Task;
use parking_lot::Mutex;
use std::{error::Error, fmt, sync::Arc};

/// The right to a task's result. Dropping it lets the task run on.
pub struct JoinHandle<T> {
    id: usize,
    scheduler: usize,
    meeting: Arc<Mutex<Meeting<T>>>,
}

/// Why a join gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinError {
    /// The task panicked, or was dropped with its scheduler.
    Failed,
    /// The task has not finished, and the caller cannot wait for it: the caller is that same task, belongs
    /// to another scheduler, is unwinding, or is the driver.
    Unfinished,
}

struct Meeting<T> {
    result: Result<T, JoinError>,
    waiter: Option<usize>,
}

impl<T> Meeting<T> {
    fn is_unfinished(&self) -> bool {
        matches!(self.result, Err(JoinError::Unfinished))
    }
}

/// The task's end of a [`JoinHandle`]. Dropping it unkept fails the join.
pub struct Promise<T>(Option<Arc<Mutex<Meeting<T>>>>);

impl<T> JoinHandle<T> {
    #[inline]
    pub(super) fn new(id: usize, scheduler: usize) -> (Self, Promise<T>) {
        let meeting = Arc::new(Mutex::new(Meeting { result: Err(JoinError::Unfinished), waiter: None }));
        (Self { id, scheduler, meeting: Arc::clone(&meeting) }, Promise(Some(meeting)))
    }

    /// The task's number. Once it has finished, another task may get the same.
    pub fn id(&self) -> usize {
        self.id
    }

    /// Whether the task has returned, panicked or been dropped.
    pub fn is_finished(&self) -> bool {
        !self.meeting.lock().is_unfinished()
    }

    /// Blocks `task`, the caller, until this task has finished, and returns its result.
    pub fn join<S: Send + 'static>(self, task: &Task<S>) -> Result<T, JoinError> {
        let can_wait = task.link.state().identity == self.scheduler
            && task.id != self.id
            && !task.link.yielder().is_unwinding();
        while can_wait && !self.is_finished() {
            self.meeting.lock().waiter = Some(task.id);
            task.block();
        }
        self.into_result()
    }

    /// The result, without waiting. This is how the driver gets it.
    pub fn into_result(self) -> Result<T, JoinError> {
        std::mem::replace(&mut self.meeting.lock().result, Err(JoinError::Unfinished))
    }
}

impl<T> Promise<T> {
    /// Runs `body`, then wakes whoever is joining, even if it panics.
    #[inline]
    pub fn keep<S: Send + 'static>(self, task: &Task<S>, body: impl FnOnce(&Task<S>) -> T) {
        struct Running<'a, T, S: Send + 'static>(Promise<T>, &'a Task<S>, Option<T>);

        impl<T, S: Send + 'static> Drop for Running<'_, T, S> {
            fn drop(&mut self) {
                if let Some(waiter) = self.0.settle(self.2.take()) {
                    self.1.wake(waiter);
                }
            }
        }

        let mut running = Running(self, task, None);
        running.2 = Some(body(task));
        drop(running);
    }

    /// Stores the result, the first time, and returns who waits for it.
    #[inline]
    fn settle(&mut self, value: Option<T>) -> Option<usize> {
        // With the handle gone, there is nobody to tell.
        let meeting = self.0.take().filter(|meeting| Arc::strong_count(meeting) > 1)?;
        let mut meeting = meeting.lock();
        meeting.result = value.ok_or(JoinError::Failed);
        meeting.waiter
    }
}

impl<T> Drop for Promise<T> {
    fn drop(&mut self) {
        self.settle(None);
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle").field("id", &self.id).finish_non_exhaustive()
    }
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Failed => "the joined task panicked or was dropped",
            Self::Unfinished => {
                "the joined task has not finished, and only another task of its scheduler that is not \
                 unwinding can wait for it"
            }
        })
    }
}

impl Error for JoinError {}
