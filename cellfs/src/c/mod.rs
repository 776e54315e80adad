//! C programs. This module serves the `cellfs` command, and may change in any release.
//!
//! Each part uses only those above it:
//!
//! | Part | Does |
//! |---|---|
//! | `cost` | Works out what compiled code would cost on an SPU, and writes counters into it |
//! | `variant`, `front_end` | Describe a build: what it adds to the program, and which calls it offers |
//! | `tools` | Knows whether gdb, valgrind or AddressSanitizer is at work |
//! | `backtrace` | Lists the calls in progress on a thread |
//! | `source` | Reads and rewrites preprocessed C |
//! | `compiler` | Runs the user's C compiler, to link the program into a shared library |
//! | `debug` | Finds lines and variables in such a library |
//! | `loader` | Reads such a library, and loads a copy of it for each SPE |
//! | `program` | Holds a program's sources or file, and gives the build that a run needs |
//! | `monitor` | Watches a running copy: its calls, its stack, its heap and its buffers |
//! | `crash` | Gives a crash its line, and saves what the run has found |
//! | `libspu` | A front end: carries out CellFS's calls on the runtime that Rust programs use |
//! | `sdk` | A front end: carries out the calls of IBM's Cell SDK on the same machine |

mod backtrace;
mod compiler;
mod cost;
mod crash;
mod debug;
mod files;
mod front_end;
mod host_libc;
mod libspu;
mod loader;
mod monitor;
mod program;
pub mod sdk;
mod source;
mod tools;
mod variant;

pub use compiler::{host_compiler, write_headers};
pub use crash::CrashProof;
pub use front_end::FrontEnd;
pub use libspu::{LIBSPU, run};
pub use program::{Cost, Program};
pub use variant::Variant;
