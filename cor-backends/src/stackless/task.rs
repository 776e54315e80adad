//! One coroutine: its future, its waker and its result.

use super::executor::Shared;
use super::run_loop::RunLoop;
use crate::Priority;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TaskId {
    /// Its place in the executor's table, which a later coroutine may reuse.
    pub(super) slot: usize,
    /// Counts the executor's coroutines, so that a stale waker wakes nobody.
    pub(super) number: u64,
}

/// What a [`Waker`] points to. It names the coroutine without owning it, so the future stays on its thread.
pub(super) struct Address {
    pub(super) executor: Arc<Shared>,
    pub(super) task: TaskId,
    pub(super) priority: Priority,
}

impl Wake for Address {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if !RunLoop::wake_if_current(&self.executor, self.task) {
            self.executor.wake_from_outside(self.task, self.priority);
        }
    }
}

pub(super) struct Task<B: ?Sized = dyn Body> {
    pub(super) address: Arc<Address>,
    pub(super) waker: Waker,
    pub(super) queued: Cell<bool>,
    pub(super) body: B,
}

/// The part of a task that depends on the type of its result.
pub(super) trait Body {
    /// Runs the coroutine until it suspends, and tells if it ended just now.
    fn resume(&self, waker: &Waker) -> bool;
    /// Drops the future unfinished.
    fn cancel(&self);
    /// Who awaits the result.
    fn joiner(&self) -> &RefCell<Option<Waker>>;
}

pub(super) struct Job<T> {
    future: RefCell<Option<Pin<Box<dyn Future<Output = T>>>>>,
    output: Cell<Option<T>>,
    joiner: RefCell<Option<Waker>>,
}

impl<T> Task<Job<T>> {
    pub(super) fn new(address: Address, future: Pin<Box<dyn Future<Output = T>>>) -> Rc<Self> {
        let address = Arc::new(address);
        let body = Job { future: Some(future).into(), output: None.into(), joiner: None.into() };
        Rc::new(Self { waker: address.clone().into(), address, queued: false.into(), body })
    }
}

impl Task {
    /// How many copies of its waker exist, besides the task's own two references.
    pub(super) fn wakers_lent(&self) -> usize {
        Arc::strong_count(&self.address) - 2
    }
}

impl<T> Body for Job<T> {
    fn resume(&self, waker: &Waker) -> bool {
        let mut future = self.future.borrow_mut();
        // A coroutine that wakes itself and then ends is still in the queue.
        let Some(running) = future.as_mut() else { return false };
        let Poll::Ready(output) = running.as_mut().poll(&mut Context::from_waker(waker)) else {
            return false;
        };
        *future = None;
        self.output.set(Some(output));
        if let Some(joiner) = self.joiner.take() {
            joiner.wake();
        }
        true
    }

    fn cancel(&self) {
        drop(self.future.take());
    }

    fn joiner(&self) -> &RefCell<Option<Waker>> {
        &self.joiner
    }
}

/// A coroutine's result: `.await` it from another coroutine, or call
/// [`into_output`](Self::into_output) after the run. Dropping it leaves the coroutine running.
///
/// It stays on the executor's thread:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Priority, stackless::Executor};
/// let handle = Executor::new().spawn(async {}, Priority::new(0));
/// std::thread::spawn(move || drop(handle));
/// ```
pub struct JoinHandle<T>(pub(super) Rc<Task<Job<T>>>);

impl<T> JoinHandle<T> {
    /// The result, or `None` if the coroutine has not returned one.
    pub fn into_output(self) -> Option<T> {
        self.0.body.output.take()
    }

    fn has_ended(&self) -> bool {
        self.0.body.future.try_borrow().is_ok_and(|future| future.is_none())
    }
}

impl<T> Future for JoinHandle<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        if let Some(output) = self.0.body.output.take() {
            return Poll::Ready(output);
        }
        assert!(
            !self.has_ended(),
            "no result to await: it was taken, or the coroutine's executor was dropped"
        );
        self.0.body.joiner.replace(Some(context.waker().clone()));
        Poll::Pending
    }
}

impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
        self.0.body.joiner.take();
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = self.0.address.task.number;
        f.debug_struct("JoinHandle").field("coroutine", &number).field("ended", &self.has_ended()).finish()
    }
}

/// Lets every ready coroutine of the same or a more urgent priority run first.
pub fn yield_now() -> impl Future<Output = ()> {
    let mut yielded = false;
    poll_fn(move |context| {
        if std::mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
}
