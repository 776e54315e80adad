//! A simulated Cell processor: SPEs with local stores, DMA, mailboxes and virtual time.
//!
//! An SPE cannot touch main memory. It computes in its own 256 KiB *local store*, and asks its *memory
//! flow controller* (MFC) to copy blocks in and out while it works on others. This crate is that
//! machine, with the Cell's rules and limits. The `cellfs` crate puts files on top; start there unless
//! you want the bare hardware.
//!
//! # A first program
//!
//! Each of four SPEs fetches its kibibyte of a [`Region`], changes it and puts it back.
//!
//! ```
//! use spe_sim::{Config, MemoryLimit, Region, Simulator};
//!
//! let memory = Region::in_memory("numbers", &MemoryLimit::new(1 << 20));
//! memory.storage().write_at(&[1; 4096], 0)?;
//!
//! let mut config = Config::default();
//! config.spes = 4;
//! let report = Simulator::new(config)?.run(|spe| {
//!     let (mfc, offset) = (spe.mfc(), spe.id() as u64 * 1024);
//!     let mut block = mfc.alloc::<u8>(1024)?;
//!     mfc.get(&block, .., &memory, offset, 0)?; // tag 0
//!     assert!(block.data().is_err()); // in flight
//!     mfc.wait_all(1 << 0)?;
//!     block.data()?.iter_mut().for_each(|byte| *byte += 1);
//!     mfc.put(&block, .., &memory, offset, 0)?;
//!     mfc.wait_all(1 << 0)
//! })?;
//!
//! let mut result = [0; 4096];
//! memory.storage().read_at(&mut result, 0)?;
//! assert_eq!((result, report.bytes_moved()), ([2; 4096], 8192));
//! # Ok::<(), spe_sim::Error>(())
//! ```
//!
//! # Where to look
//!
//! | To | See |
//! |---|---|
//! | Start coroutines, allocate, declare work | [`Spe`], [`SpawnOptions`], [`Local`] |
//! | Move data | [`Mfc`], [`DmaBuffer`], [`Tag`] |
//! | Talk between cores | [`Mailboxes`], [`Ppe`], [`Mfc::reserve_line`] |
//! | Predict time on a Cell | [`Driver::Timed`], [`Model`], [`Prediction`] |
//! | Find races | [`Config::check`], [`Finding`] |
//!
//! # Limits
//!
//! - Coroutines are cooperative. One that never suspends keeps its SPE, and a failed run waits for it.
//! - A failed run unwinds its coroutines. With `panic = "abort"` it prints the failure and aborts instead.
//! - The local store is an account of what a program allocates through [`Spe`] and of its declared
//!   stacks. It does not see the host's heap, and it does not fragment.
//! - Transfers go to and from main memory, never straight to another local store.

mod check;
mod chip;
mod config;
mod core;
mod coroutine;
mod driver;
mod error;
#[doc(hidden)]
pub mod link;
mod local;
mod local_store;
mod mailbox;
mod memory;
mod mfc;
mod model;
mod report;
mod simulator;
mod spe;
mod stamp;

pub use bytemuck::Pod;
pub use check::{Finding, FindingKind};
pub use config::{Config, Driver};
pub use cor_backends::{Backend, Priority};
pub use coroutine::{JoinHandle, SpawnOptions};
pub use error::{Error, ErrorKind, Result};
pub use local::Local;
pub use local_store::{LocalBuffer, Reservation};
pub use mailbox::{Mailboxes, Outbox, Ppe, Signal, SignalMode};
pub use memory::{MemoryLimit, Region, Storage};
pub use mfc::{DmaBuffer, Mfc, Tag};
pub use model::Model;
pub use report::{Activity, Prediction, Report, Span, SpeReport, TimeShares, Trace, Traffic};
pub use simulator::Simulator;
pub use spe::Spe;
#[doc(hidden)]
pub use {link::Message, stamp::Stamp};
