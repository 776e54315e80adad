//! Watches a loaded program: where it calls from, how much stack and heap it has, which bytes it uses,
//! and what it executes.
//!
//! A front end makes a [`Monitor`] for each SPE and a [`Watch`] for each coroutine. Without `--check` they
//! only read a few words at each call. With it, the program also reports between calls, through the hooks of
//! `include/cellfs_monitor.c`.

mod abi;
mod heap;
mod meter;
mod overrun;
mod spe;
mod stacks;
mod watch;

pub(super) use spe::Monitor;
pub(super) use watch::{Watch, note_overflow};
