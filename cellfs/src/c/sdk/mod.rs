//! The front end for programs written for IBM's Cell SDK. No SPU machine code is run: both sides are compiled
//! for the host, and their calls are carried out on the machine that CellFS programs use.
//!
//! Each part uses only those above it:
//!
//! | Part | Does |
//! |---|---|
//! | `project` | Finds the sources of the two sides, from Makefiles or by looking at them |
//! | `rewrite`, `dialect` | Let today's compilers take those sources, with the headers in `include/sdk` |
//! | `abi`, `image` | Are the border with C, and a side that is linked for its addresses |
//! | `memory` | Keeps the program below 2 GiB |
//! | `sides` | Compiles both sides for one machine |
//! | `chip` | Holds what a run's cores share: contexts, transfers, flags and waits |
//! | `spe`, `ppe` | Carry out the calls of `spu_mfcio.h`, and of `libspe2.h` and pthreads |
//! | `run` | Runs a program |

mod abi;
mod chip;
mod dialect;
mod image;
mod memory;
mod ppe;
mod project;
mod rewrite;
mod run;
mod sides;
mod spe;

pub use project::{Plan, is_for_ppu, plan_for_folder};
pub use run::{Ending, Program};
