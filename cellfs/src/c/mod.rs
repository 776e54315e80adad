//! C programs. This module serves the `cellfs` command, and may change in any release.
//!
//! Each part uses only those above it:
//!
//! | Part | Does |
//! |---|---|
//! | `variant`, `front_end` | Describe a build: what it adds to the program, and which calls it offers |
//! | `source` | Reads and rewrites preprocessed C |
//! | `compiler` | Runs the user's C compiler, to link the program into a shared library |
//! | `loader` | Reads such a library, and loads a copy of it for each SPE |
//! | `program` | Holds a program's sources or file, and gives the build that a run needs |
//! | `libspu` | A front end: carries out CellFS's calls on the runtime that Rust programs use |

mod compiler;
mod files;
mod front_end;
mod host_libc;
mod libspu;
mod loader;
mod program;
mod source;
mod variant;

pub use compiler::write_headers;
pub use front_end::FrontEnd;
pub use libspu::{LIBSPU, run};
pub use program::Program;
pub use variant::Variant;
