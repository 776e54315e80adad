//! One coroutine: its future, its waker and its result.

use super::inbox::TaskId;
use super::shared::Shared;
use crate::{JoinError, Priority};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

/// What a [`Waker`] points to. It names the coroutine without owning it, so the future stays on its thread.
pub(super) struct Address {
    pub(super) executor: Arc<Shared>,
    pub(super) task: TaskId,
    pub(super) priority: Priority,
}

// The `Address` of the coroutine being polled, until it wakes itself; else null. Yielding only clears it.
#[cfg(not(loom))]
thread_local!(static POLLING: Cell<*const Address> = const { Cell::new(ptr::null()) });
#[cfg(loom)]
loom::thread_local!(static POLLING: Cell<*const Address> = Cell::new(ptr::null()));

/// Forgets which coroutine is being polled, until the result is dropped.
#[cfg(all(feature = "mn", unix))]
pub(super) fn set_aside_polling() -> impl Sized {
    let polled = POLLING.with(|polling| polling.replace(ptr::null()));
    scopeguard::guard((), move |()| POLLING.with(|polling| polling.set(polled)))
}

impl Address {
    /// If this coroutine is being polled, notes that it has woken itself.
    #[inline]
    pub(super) fn wake_if_polling(&self) -> bool {
        let is_polling = ptr::eq(POLLING.with(Cell::get), self);
        if is_polling {
            POLLING.with(|polling| polling.set(ptr::null()));
        }
        is_polling
    }
}

/// A future with the type of its result erased. Wrapping it in an `async` block would double its size.
pub(super) trait AnyFuture {
    fn poll_any(self: Pin<&mut Self>, context: &mut Context<'_>) -> Option<Box<dyn Any>>;
}

impl<F: Future<Output: 'static>> AnyFuture for F {
    fn poll_any(self: Pin<&mut Self>, context: &mut Context<'_>) -> Option<Box<dyn Any>> {
        match self.poll(context) {
            Poll::Ready(output) => Some(Box::new(output)),
            Poll::Pending => None,
        }
    }
}

/// Why a coroutine gave control back.
pub(super) enum Stop {
    Yielded,
    Waiting,
    Ended,
}

pub(super) struct Task {
    pub(super) address: Arc<Address>,
    pub(super) waker: Waker,
    /// Neither queued nor running.
    pub(super) waiting: Cell<bool>,
    /// Who awaits the result.
    pub(super) joiner: RefCell<Option<Waker>>,
    future: RefCell<Option<Pin<Box<dyn AnyFuture>>>>,
    output: Cell<Option<Box<dyn Any>>>,
}

impl Task {
    pub(super) fn new(address: Arc<Address>, waker: Waker, future: Pin<Box<dyn AnyFuture>>) -> Rc<Self> {
        Rc::new(Self {
            waker,
            address,
            waiting: false.into(),
            joiner: None.into(),
            future: Some(future).into(),
            output: None.into(),
        })
    }

    #[inline]
    pub(super) fn resume(&self) -> Stop {
        let mut future = self.future.borrow_mut();
        let running = future.as_mut().expect("a queued coroutine has not ended").as_mut();
        POLLING.with(|polling| polling.set(Arc::as_ptr(&self.address)));
        scopeguard::defer!(POLLING.with(|polling| polling.set(ptr::null())));
        let Some(output) = running.poll_any(&mut Context::from_waker(&self.waker)) else {
            let unwoken = POLLING.with(Cell::get) == Arc::as_ptr(&self.address);
            return if unwoken { Stop::Waiting } else { Stop::Yielded };
        };
        *future = None;
        self.output.set(Some(output));
        if let Some(joiner) = self.joiner.take() {
            joiner.wake();
        }
        Stop::Ended
    }

    /// Drops the future unfinished.
    pub(super) fn cancel(&self) {
        drop(self.future.take());
    }

    fn has_ended(&self) -> bool {
        self.future.try_borrow().is_ok_and(|future| future.is_none())
    }

    /// How many copies of its waker exist, besides the task's own two references.
    pub(super) fn wakers_lent(&self) -> usize {
        Arc::strong_count(&self.address) - 2
    }
}

/// A coroutine's result: `.await` it from another coroutine, or call
/// [`into_result`](Self::into_result) after the run. Dropping it leaves the coroutine running.
///
/// It stays on the executor's thread:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Priority, stackless::Executor};
/// let handle = Executor::new().spawn(async {}, Priority::new(0));
/// std::thread::spawn(move || drop(handle));
/// ```
pub struct JoinHandle<T>(pub(super) Rc<Task>, pub(super) PhantomData<fn(T) -> T>);

impl<T: 'static> JoinHandle<T> {
    /// Whether the coroutine has returned, or was dropped with its executor.
    pub fn is_finished(&self) -> bool {
        self.0.has_ended()
    }

    /// The result, without waiting.
    pub fn into_result(self) -> Result<T, JoinError> {
        self.take_output().ok_or(if self.is_finished() { JoinError::Failed } else { JoinError::Unfinished })
    }

    fn take_output(&self) -> Option<T> {
        Some(*self.0.output.take()?.downcast().expect("the handle has its coroutine's type"))
    }
}

impl<T: 'static> Future for JoinHandle<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        if let Some(output) = self.take_output() {
            return Poll::Ready(output);
        }
        assert!(
            !self.0.has_ended(),
            "no result to await: it was taken, or the coroutine's executor was dropped"
        );
        self.0.joiner.replace(Some(context.waker().clone()));
        Poll::Pending
    }
}

impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
        self.0.joiner.take();
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = self.0.address.task.number;
        f.debug_struct("JoinHandle").field("coroutine", &number).field("ended", &self.0.has_ended()).finish()
    }
}
