//! The locks and atomics that executors share, replaced by loom's when model checking.

#[cfg(not(loom))]
pub(super) use parking_lot::{Condvar, Mutex};
#[cfg(not(loom))]
pub(super) use std::sync::atomic::AtomicU64;

#[cfg(loom)]
pub(super) use {loom::sync::atomic::AtomicU64, model::Condvar, model::Mutex};

/// loom's locks behind `parking_lot`'s interface.
#[cfg(loom)]
mod model {
    use std::ops::{Deref, DerefMut};

    #[derive(Default)]
    pub struct Mutex<T>(loom::sync::Mutex<T>);

    /// Empty only during a wait.
    pub struct Guard<'a, T>(Option<loom::sync::MutexGuard<'a, T>>);

    #[derive(Default)]
    pub struct Condvar(loom::sync::Condvar);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> Guard<'_, T> {
            Guard(self.0.lock().ok())
        }
    }

    impl<T> Deref for Guard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.0.as_ref().unwrap()
        }
    }

    impl<T> DerefMut for Guard<'_, T> {
        fn deref_mut(&mut self) -> &mut T {
            self.0.as_mut().unwrap()
        }
    }

    impl Condvar {
        pub fn notify_one(&self) {
            self.0.notify_one();
        }

        pub fn wait<T>(&self, guard: &mut Guard<'_, T>) {
            guard.0 = self.0.wait(guard.0.take().unwrap()).ok();
        }

        /// Never times out, so a time-out cannot hide a lost wake-up.
        pub fn wait_for<T>(&self, guard: &mut Guard<'_, T>, _: std::time::Duration) {
            self.wait(guard);
        }
    }
}
