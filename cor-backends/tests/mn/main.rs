//! M:N threads.
#![cfg(all(feature = "mn", unix))]

mod fairness;
mod lifetime;
#[cfg(feature = "stackless")]
mod nesting;
mod sockets;
mod threads;
mod waiting;

use cor_backends::mn::Runtime;
use std::time::Duration;

const SHORT: Duration = Duration::from_millis(20);
const FOREVER: Duration = Duration::MAX;

/// Runs `body` as a user thread of a new runtime.
fn run<T: Send + 'static>(workers: usize, body: impl FnOnce() -> T + Send + 'static) -> T {
    let runtime = Runtime::new(workers).unwrap();
    runtime.spawn(body).join().unwrap()
}

/// Calls its closure when it is dropped.
struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}
