//! Stackless priority coroutines: `async` blocks, run most urgent first.
//!
//! The design is that of Wang, Xiang, Sun and Wu, "A Design and Implementation of Rust Coroutine with
//! priority in Operating System". A stackless coroutine takes only the memory of the variables that it
//! holds across an `.await`, but it can suspend nowhere else.
//!
//! ```
//! use cor_backends::Priority;
//! use cor_backends::stackless::{coroutine_run, wait, wake};
//!
//! let first = async {
//!     let urgent = coroutine_run(async { wait(7).await; 40 }, Priority::new(0)); // only adds
//!     wake(7);
//!     urgent.await + 2
//! };
//! assert_eq!(coroutine_run(first, Priority::new(5)).into_result(), Ok(42)); // runs both
//! ```
//!
//! - An [`Executor`] runs coroutines on one thread, and sleeps when none is ready. [`coroutine_run`] makes
//!   one for you.
//! - A coroutine can [`yield_now`], [`sleep`], [`wait`] for a key, await a [`JoinHandle`], wait for a
//!   descriptor (`readable` and `writable`, on Unix), or await any future that needs only a
//!   [`Waker`](std::task::Waker).
//! - A [`System`] makes the executors of several threads share a limited number of cores by priority.
//! - Inside a user thread of `mn`, an executor belongs to that thread alone, and sleeps without holding up the
//!   worker. A `native` or `ucontext` [`Coroutine`](crate::Coroutine) or [`Task`](crate::Task) that a stackless
//!   coroutine resumes counts as part of it; a `pthread` one is on another thread, and does not.
//!
//! Priorities are absolute: a coroutine that is always ready starves every less urgent one.

mod cores;
#[cfg(unix)]
mod descriptors;
mod executor;
mod inbox;
mod keys;
#[cfg(all(test, loom))]
mod loom_tests;
mod run_loop;
mod shared;
mod system;
mod task;
mod waits;

pub use cores::Policy;
pub use executor::{Executor, coroutine_run};
pub use shared::Remote;
pub use system::System;
pub use task::JoinHandle;
#[cfg(unix)]
pub use waits::{readable, writable};
pub use waits::{sleep, wait, wake, yield_now};
