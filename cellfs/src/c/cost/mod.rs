//! Works out what C code would cost on an SPU. docs/timing.md describes the model.
//!
//! When a file is compiled, each of its blocks gets a counter, and a listing of the SPU instructions that it
//! stands for goes into the program. When the program is loaded, the listing is scheduled with the model's
//! latencies, which gives each counter its price.
//!
//! | Part | Does |
//! |---|---|
//! | `code` | Holds optimised code in a neutral form, and takes the host's side of the intrinsics out of it |
//! | `counters` | Numbers the counters, and writes the C text that defines them |
//! | `gcc`, `clang` | Read a compiler's output into that form, and write the counters into it |
//! | `spu` | Chooses SPU instructions, and schedules them |
//! | `job` | Does all this for one file |

mod brackets;
mod clang;
mod code;
mod counters;
mod gcc;
mod job;
mod spu;

pub(super) use counters::Counters;
pub(super) use job::{Job, OVERRIDING_FLAGS};
pub(super) use spu::{Bill, Cause, Latencies, Listing, bills};
