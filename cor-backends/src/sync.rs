//! The locks, atomics and native threads of the wake-up protocols, which are loom's when model checking.
#![allow(unused_imports, reason = "each scheduler is a feature, and uses only some of these")]

#[cfg(loom)]
use loom as source;
#[cfg(not(loom))]
use std as source;

pub use source::sync::{Arc, Condvar, Mutex, MutexGuard, atomic};
pub use source::thread;

/// Ignores poison: only a foreign waker can panic under these locks, and it leaves the data whole.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
