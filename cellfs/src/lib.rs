//! An emulator of CellFS, in which coroutines on the Cell's SPEs reach main memory through files.
//!
//! An SPE computes only in its own 256 KiB *local store*. Under CellFS it gets data in and out by
//! reading and writing files on a 9P server on the PPE, and while one coroutine waits for its
//! transfer, the next one computes. That is double buffering, written as plain sequential code.
//!
//! ```
//! use cellfs::{Machine, Mode, Result};
//!
//! fn main() -> Result<()> {
//!     let machine = Machine::builder().spes(4).build()?;
//!     machine.write("#r/x", &vec![1.0f32; 64 * 2048])?;
//!
//!     let report = machine.run(|spe| {
//!         for worker in 0..2 {
//!             spe.spawn(move |spe| {
//!                 let file = spe.open("#r/x", Mode::ReadWrite)?;
//!                 let mut block = spe.alloc::<f32>(2048)?; // in the 256 KiB local store
//!                 for i in (spe.id() * 2 + worker..64).step_by(spe.count() * 2) {
//!                     let offset = i as u64 * 8192;
//!                     file.read_exact_at(&mut block, offset)?; // the other worker runs meanwhile
//!                     block.iter_mut().for_each(|x| *x *= 2.0);
//!                     file.write_all_at(&block, offset)?;
//!                 }
//!                 Ok(())
//!             })?;
//!         }
//!         Ok(())
//!     })?;
//!
//!     assert_eq!(machine.read::<f32>("#r/x")?, vec![2.0; 64 * 2048]);
//!     println!("{report}");
//!     Ok(())
//! }
//! ```
//!
//! # Devices
//!
//! | Path | What it is |
//! |---|---|
//! | `#r/…` | Files in main memory, with direct transfers |
//! | `#u/…` | Host files, through the PPE |
//! | `#U/…` | Host files, with direct transfers |
//! | `#R/…` | As `#U`, but writes never reach the host file |
//! | `#p/…` | Named pipes |
//! | `#l/stdout`, `#l/stderr` | The log |
//!
//! # Where to look
//!
//! | To | See |
//! |---|---|
//! | Describe a machine, in code or by flags | [`Builder`], [`Machine::from_args`], [`RunFlags`] |
//! | Read and write | [`Spe::open`], [`File`] |
//! | Load and save NumPy arrays | [`Machine::load`], [`Machine::save`] |
//! | Start, name and join coroutines; share between them | [`Spe::spawn`], [`SpawnOptions`], [`Local`], [`SharedFile`] |
//! | Use a barrier, a reduction, a lock, a counter or a work queue | [`sync`] |
//! | Run code on the PPE | [`Machine::run_with_ppe`] |
//! | Do DMA by hand; use mailboxes | [`File::region`], [`Mfc`], [`Mailboxes`] |
//! | Predict time on a Cell | [`Driver::Timed`], [`spe_sim::Spe::flops`], [`Prediction`] |
//! | Find races | [`Builder::check`] |
//! | Serve the files to 9P clients | [`Machine::listen`] |
//! | See a run | [`Report`], [`export`] |
//!
//! # Limits
//!
//! - By default an SPE has what it has on a Cell: 256 KiB of local store, 8 coroutines and 16 file slots.
//! - Coroutines are cooperative. One that never suspends keeps its SPE, and a failed run waits for it,
//!   unless the machine came from the run flags.
//! - A failed run unwinds its coroutines. With `panic = "abort"` it prints the failure and aborts instead.
//! - The local store accounts for [`alloc`](spe_sim::Spe::alloc) and stacks, and for the heap after [`count_heap!`].
//!
//! # Features
//!
//! `cli`, on by default, builds the `cellfs` command; a library user turns it off with
//! `default-features = false`. `cross` adds the hardware driver and makes it the default.

mod array;
mod at_exit;
mod batch;
mod builder;
// The `cellfs` command is another crate, so what it uses must be public.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod c;
mod client;
mod cores;
pub mod export;
mod file;
mod flags;
mod in_place;
mod interrupt;
mod listen;
mod machine;
mod meetings;
mod net;
#[cfg(feature = "cli")]
mod programs;
mod protocol;
mod seeds;
mod server;
pub mod sync;
mod trial;

pub use builder::Builder;
pub use cores::{Ppe, Spe};
pub use file::{File, Mode, SharedFile};
pub use flags::RunFlags;
pub use listen::Listener;
pub use machine::Machine;
// Only the fuzz target calls this. It is another crate, so the function must be public.
#[cfg(fuzzing)]
#[doc(hidden)]
pub use server::exercise;
pub use spe_sim::{
    Activity, Backend, Cell, CountedHeap, DmaBuffer, Driver, Error, ErrorKind, Finding, FindingKind, HotSpot,
    Inbox, JoinHandle, Local, LocalBuffer, Location, Mailboxes, Mfc, Model, Moment, Outbox, Pod, Prediction,
    Priority, Region, Report, Reservation, Result, Signal, SignalMode, Span, SpawnOptions, SpeReport,
    Storage, Tag, TimeShares, Trace, Traffic, Window,
};

/// Counts what this program allocates on an SPE against that SPE's local store.
///
/// It makes [`CountedHeap`] the global allocator, so it belongs once in a program, and never in a library.
///
/// ```
/// cellfs::count_heap!();
/// # fn main() {}
/// ```
#[macro_export]
macro_rules! count_heap {
    () => {
        #[global_allocator]
        static CELLFS_COUNTED_HEAP: $crate::CountedHeap = $crate::CountedHeap;
    };
}

/// What the `cellfs` command shares with the library. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::export::whole_file::{check_output_path, check_output_paths, write_whole_file};
    pub use crate::flags::{CommandFlags, check_saves, hold_saves, parse_size, save_all};
    pub use crate::in_place::answer_in_place;
    pub use crate::seeds::seed_of;
    pub use crate::trial::writes_outputs;

    /// Many runs in processes of their own.
    pub mod batch {
        pub use crate::batch::*;
    }

    /// The built-in programs, which the benchmarks and the soak test run too.
    #[cfg(feature = "cli")]
    pub mod programs {
        pub use crate::programs::*;
    }
}
