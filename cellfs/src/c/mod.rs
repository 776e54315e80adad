//! C programs written for the original CellFS. This module serves the `cellfs` command, and may
//! change in any release.
//!
//! `compile` links a program with `include/libspu.c` into a shared library. `run` loads a copy
//! of it for each SPE. Each CellFS call in C then arrives as a request (`abi`), which `calls` carries
//! out on the runtime that Rust programs use.

mod abi;
mod calls;
mod compile;
mod descriptors;
mod diagnosis;
mod headers;
mod host_libc;
mod instance;
mod literals;
mod program;

pub use compile::compile;
pub use headers::write_headers;
pub use program::Program;

use crate::export::whole_file::write_whole_file;
use crate::{Error, ErrorKind, Machine, Report, Result};
use instance::Instance;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// Runs `programs[i]` on SPE `i`, and the last program on all that remain. Each run starts with fresh globals.
///
/// # Safety
///
/// The programs are native code, and must keep the rules of C.
#[allow(unsafe_code)]
pub unsafe fn run(machine: &Machine, programs: &[Program]) -> Result<Report> {
    let (count, spes) = (programs.len(), machine.spes());
    if count == 0 || count > spes {
        let message = format!("{count} programs need an SPE each, and there are {spes}; raise --spes");
        return Err(Error::new(ErrorKind::Config, message));
    }
    programs.iter().try_for_each(|program| program.must_fit(machine.local_store()))?;

    host_libc::buffer_stdout_by_line();
    // SAFETY: passed on to the caller.
    let load = |spe: usize| unsafe { Instance::load(&programs[spe.min(count - 1)]) }.map(Arc::new);
    let instances = (0..spes).map(load).collect::<Result<Vec<_>>>()?;
    let result = machine.run(|spe| calls::run_cormain(spe, instances[spe.id()].clone()));
    host_libc::flush_stdout();
    result
}

/// Names the operation and the path in an I/O error.
fn describe(operation: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| Error::from(error).context(format!("{operation} {}", path.display()))
}

fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    write_whole_file(path, |file| file.write_all(contents))
}

fn scratch_folder() -> Result<tempfile::TempDir> {
    let folder = tempfile::Builder::new().prefix("cellfs-").tempdir();
    folder.map_err(|error| {
        format!("cannot make a temporary folder: {error}; set TMPDIR to a writable one").into()
    })
}
