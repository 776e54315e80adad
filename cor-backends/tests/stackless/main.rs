//! Stackless priority coroutines, through the public API.
#![cfg(all(feature = "stackless", not(loom)))]

#[cfg(unix)]
mod descriptors;
mod executor;
mod system;
mod waking;

use cor_backends::Priority;
use cor_backends::stackless::coroutine_run;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;

/// What happened, in order.
#[derive(Clone)]
struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T: Clone> Log<T> {
    fn new() -> Self {
        Self(Arc::default())
    }

    fn push(&self, event: T) {
        self.0.lock().unwrap().push(event);
    }

    fn events(&self) -> Vec<T> {
        self.0.lock().unwrap().clone()
    }
}

fn block_on<T: 'static>(future: impl Future<Output = T> + 'static) -> T {
    coroutine_run(future, Priority::default()).into_result().unwrap()
}

/// Polls once, and tells if that finished the future.
async fn poll_once(mut future: Pin<&mut impl Future>) -> bool {
    poll_fn(|context| Poll::Ready(future.as_mut().poll(context).is_ready())).await
}

fn panic_message<T>(action: impl FnOnce() -> T) -> String {
    let payload = catch_unwind(AssertUnwindSafe(action)).err().expect("it should panic");
    payload
        .downcast_ref::<String>()
        .cloned()
        .unwrap_or_else(|| payload.downcast_ref::<&str>().unwrap().to_string())
}
