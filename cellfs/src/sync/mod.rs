//! Working together: a barrier with reductions, a lock, a counter and a work queue.
//!
//! Each coroutine opens one by a name, and all who use that name in a run share it. A wait suspends only
//! its coroutine. They are made of the Cell's atomic lines, and each is one short file to read.
//!
//! ```
//! use cellfs::Machine;
//! use cellfs::sync::{Barrier, WorkQueue};
//!
//! Machine::builder().spes(4).check(true).build()?.run(|spe| {
//!     let (queue, mut mine) = (WorkQueue::open(spe, "numbers", 100)?, 0);
//!     while let Some(number) = queue.take()? {
//!         mine += number;
//!     }
//!     let total = Barrier::open(spe, "sum", 1)?.reduce(mine, |a, b| a + b)?;
//!     assert_eq!(total, 4950);
//!     Ok(())
//! })?;
//! # Ok::<(), cellfs::Error>(())
//! ```

mod barrier;
mod counter;
mod handle;
mod lock;
#[cfg(feature = "cli")]
pub(crate) mod notes;
mod queue;

pub use barrier::Barrier;
pub use counter::Counter;
pub use lock::{Lock, LockGuard};
pub use queue::WorkQueue;
