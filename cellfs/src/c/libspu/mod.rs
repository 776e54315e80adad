//! The front end for programs written for the original CellFS.
//!
//! Each call of `include/libspu.h` arrives from `include/libspu.c` as a request, which `abi` decodes
//! and `calls` carries out.

mod abi;
mod buffer;
mod calls;
mod descriptors;
mod formats;
mod portable;

use super::crash;
use super::front_end::FrontEnd;
use super::host_libc;
use super::loader::{Image, fresh_copy};
use super::program::Program;
use super::variant::Variant;
use crate::{Error, ErrorKind, Machine, Report, Result};
use calls::CORMAIN_STACK;

/// CellFS's own calls.
pub const LIBSPU: &FrontEnd = &FrontEnd { library: "libspu.c", entry: "cellfs_run_v1", dialect: None };

/// Runs `programs[i]` on SPE `i`, and the last program on all that remain. Each run starts with fresh globals.
///
/// # Safety
///
/// The programs are native code for [`LIBSPU`], and must keep the rules of C.
#[allow(unsafe_code)]
pub unsafe fn run(machine: &Machine, programs: &[Program]) -> Result<Report> {
    let (count, spes) = (programs.len(), machine.spes());
    if count == 0 || count > spes {
        let message = format!("{count} programs need an SPE each, and there are {spes}; raise --spes");
        return Err(Error::new(ErrorKind::Config, message));
    }
    let variant = Variant::for_machine(machine);
    let images = programs.iter().map(|program| program.image(variant)).collect::<Result<Vec<_>>>()?;
    images.iter().try_for_each(|image| must_fit(image, machine.local_store()))?;

    let surveyed = programs.iter().filter(|_| variant.portable);
    let remarks = surveyed.map(Program::remarks).collect::<Result<Vec<_>>>()?;

    crash::explain_crashes();
    host_libc::buffer_stdout_by_line();
    let _end_with_reader = host_libc::EndWithReader::new();
    // SAFETY: passed on to the caller.
    let load = |spe: usize| unsafe { fresh_copy(&images[spe.min(count - 1)]) };
    let instances = (0..spes).map(load).collect::<Result<Vec<_>>>()?;
    let result = machine.run(|spe| {
        let remarks = remarks.get(spe.id().min(count - 1)).copied().flatten();
        calls::run_cormain(spe, instances[spe.id()].clone(), remarks)
    });
    host_libc::flush_stdout();
    result
}

/// Refuses before anything is loaded, however large the data is.
fn must_fit(image: &Image, local_store: usize) -> Result<()> {
    let (name, size) = (&image.name, image.static_size());
    if size.saturating_add(CORMAIN_STACK as usize) <= local_store {
        return Ok(());
    }
    let message = format!(
        "{name} does not fit the local store of {local_store} bytes: it has {size} of static data, and \
         cormain's stack takes {CORMAIN_STACK}; make its arrays smaller, or raise --local-store"
    );
    Err(Error::new(ErrorKind::Limit, message))
}
