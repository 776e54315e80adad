//! Coroutines and schedulers.

#[cfg(all(feature = "mn", unix))]
pub mod mn;
#[cfg(feature = "stackless")]
pub mod stackless;

mod priority;
pub use priority::Priority;
