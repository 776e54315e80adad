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
//! | Talk between cores | [`Mailboxes`], [`Ppe`], [`Window`], [`Mfc::reserve_line`] |
//! | Predict time on a Cell | [`Driver::Timed`], [`Model`], [`Prediction`] |
//! | Find races | [`Config::check`], [`Finding`] |
//! | Build a runtime of your own | [`service`] |
//!
//! # Limits
//!
//! - Coroutines are cooperative. One that never suspends keeps its SPE, and a failed run waits for it.
//! - A failed run unwinds its coroutines. With `panic = "abort"` it prints the failure and aborts instead.
//! - The local store is an account, and does not fragment. It sees the host's heap only through [`CountedHeap`].

// The layers are words, parts, events, observers, core, api, service, driver, conclusion and simulator. Each uses
// only those before it.
mod api;
mod conclusion;
mod core;
mod driver;
mod events;
mod observers;
mod parts;
pub mod service;
mod simulator;
mod words;

pub use api::{JoinHandle, Local, Mailboxes, Mfc, Ppe, Spe, Window};
pub use bytemuck::Pod;
pub use cor_backends::{Backend, Priority};
pub use core::SpawnOptions;
pub use parts::dma_buffer::DmaBuffer;
pub use parts::heap::CountedHeap;
pub use parts::local_store::{LocalBuffer, Reservation};
pub use parts::memory::{MemoryLimit, Region, Storage};
pub use parts::port::{Inbox, Outbox, Signal};
pub use parts::queue::Tag;
pub use simulator::Simulator;
pub use words::{
    Activity, Cell, Config, Driver, Error, ErrorKind, Finding, FindingKind, HotSpot, Location, Model, Moment,
    Prediction, Report, Result, SignalMode, Span, SpeReport, TimeShares, Trace, Traffic,
};
