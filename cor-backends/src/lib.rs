//! Coroutines and schedulers.
#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(has_native)]
mod arch;
pub mod backend;
mod coroutine;
#[cfg(feature = "std")]
mod crash;
#[cfg(all(feature = "mn", unix))]
pub mod mn;
#[cfg(feature = "std")]
mod options;
#[cfg(feature = "std")]
mod priority;
#[cfg(feature = "std")]
mod scheduler;
mod stack;
#[cfg(feature = "stackless")]
pub mod stackless;
mod word;

#[cfg(not(any(feature = "std", has_native)))]
compile_error!("without the `std` feature there is only the native backend, which this target lacks");

#[cfg(has_native)]
pub use coroutine::TooSmall;
pub use coroutine::{Coroutine, Resumed, Yielder};
#[cfg(feature = "std")]
pub use {
    backend::choice::{Backend, ParseBackendError},
    crash::report_crashes,
    options::TaskOptions,
    priority::Priority,
    scheduler::{JoinError, JoinHandle, Scheduler, Step, Task},
};
