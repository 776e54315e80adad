//! A value that the coroutines of one SPE share.

use super::spe::Spe;
use crate::parts::local_store::LocalStore;
use crate::words::{Error, Result};
use parking_lot::Mutex;
use std::sync::Arc;

/// A value that the coroutines of one SPE share without ever waiting for it.
///
/// Only one of them runs at a time, so the value is always free unless a coroutine suspends while it
/// uses it. Clones refer to the same value.
///
/// ```
/// # use spe_sim::{Config, Local, Simulator};
/// Simulator::new(Config::default())?.run(|spe| {
///     let total = Local::new(spe, 0);
///     let theirs = total.clone();
///     spe.spawn(move |spe| theirs.with(spe, |total| *total += 1))?.join(spe)?;
///     assert_eq!(total.with(spe, |total| *total)?, 1);
///     Ok(())
/// })?;
/// # Ok::<(), spe_sim::Error>(())
/// ```
#[derive(Debug)]
pub struct Local<T>(Arc<(Arc<LocalStore>, Mutex<T>)>);

impl<T> Local<T> {
    /// Puts `value` on `spe`.
    pub fn new(spe: &Spe<'_>, value: T) -> Self {
        Self(Arc::new((spe.running.core.store.clone(), Mutex::new(value))))
    }

    /// Lends the value to `use_value`. Fails on another SPE, and while the value is lent already.
    #[track_caller]
    pub fn with<R>(&self, spe: &Spe<'_>, use_value: impl FnOnce(&mut T) -> R) -> Result<R> {
        let (store, value) = &*self.0;
        spe.running.core.must_own(store, "a Local")?;
        let Some(mut value) = value.try_lock() else {
            return Err(Error::rule(
                "this Local is in use; do not suspend, or use it again, inside `Local::with`",
            ));
        };
        Ok(use_value(&mut value))
    }
}

impl<T> Clone for Local<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}
