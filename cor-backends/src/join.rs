//! Passing a result to whoever joins, who may be on another thread. Each scheduler wakes its own kind of joiner.

use parking_lot::Mutex;
use std::{error::Error, fmt, mem, sync::Arc};

/// Why a join gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinError {
    /// The task panicked, or was dropped with its scheduler.
    Failed,
    /// The task has not finished, and the caller cannot wait for it: the caller is that same task, belongs
    /// to another scheduler, is unwinding, or is the driver.
    Unfinished,
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Failed => "the joined task panicked or was dropped",
            Self::Unfinished => {
                "the joined task has not finished, and only another task of its scheduler that is not \
                 unwinding can wait for it"
            }
        })
    }
}

impl Error for JoinError {}

struct Slot<T, Joiner> {
    result: Result<T, JoinError>,
    joiner: Option<Joiner>,
}

/// The end that gives the result. Dropping it first fails the join.
pub(crate) struct Promise<T, Joiner>(Option<Arc<Mutex<Slot<T, Joiner>>>>);

/// The end that takes the result.
pub(crate) struct Claim<T, Joiner>(Arc<Mutex<Slot<T, Joiner>>>);

#[inline]
pub(crate) fn pair<T, Joiner>() -> (Promise<T, Joiner>, Claim<T, Joiner>) {
    let slot = Arc::new(Mutex::new(Slot { result: Err(JoinError::Unfinished), joiner: None }));
    (Promise(Some(Arc::clone(&slot))), Claim(slot))
}

impl<T, Joiner> Promise<T, Joiner> {
    /// Stores the result, the first time, and returns who waits for it.
    #[inline]
    pub fn settle(&mut self, value: Option<T>) -> Option<Joiner> {
        // With the claim gone, there is nobody to tell.
        let slot = self.0.take().filter(|slot| Arc::strong_count(slot) > 1)?;
        let mut slot = slot.lock();
        slot.result = value.ok_or(JoinError::Failed);
        slot.joiner.take()
    }
}

impl<T, Joiner> Drop for Promise<T, Joiner> {
    fn drop(&mut self) {
        self.settle(None);
    }
}

impl<T, Joiner> Claim<T, Joiner> {
    pub fn is_finished(&self) -> bool {
        !matches!(self.0.lock().result, Err(JoinError::Unfinished))
    }

    /// Takes the result. Until there is one, it leaves word of the `joiner` and calls `sleep`.
    pub fn wait(self, joiner: impl Fn() -> Joiner, sleep: impl Fn()) -> Result<T, JoinError> {
        loop {
            let mut slot = self.0.lock();
            match mem::replace(&mut slot.result, Err(JoinError::Unfinished)) {
                Err(JoinError::Unfinished) => slot.joiner = Some(joiner()),
                result => return result,
            }
            drop(slot);
            sleep();
        }
    }

    pub fn take(self) -> Result<T, JoinError> {
        mem::replace(&mut self.0.lock().result, Err(JoinError::Unfinished))
    }
}
