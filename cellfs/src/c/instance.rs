//! One SPE's private copy of a program.
//!
//! The dynamic loader maps a file only once, so each SPE gets a file of its own, and with it its own
//! globals. Unlike `dlmopen`, this is portable and has no limit of 16 copies.
#![allow(unsafe_code)]

use super::abi::{Entry, Start};
use super::program::{ENTRY, Program};
use super::{describe, scratch_folder};
use crate::Result;
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use std::error::Error;
use std::fs;
use std::ops::RangeInclusive;

/// Makes the loader look in the program before it looks in libc.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const OWN_NAMES_FIRST: libc::c_int = libc::RTLD_DEEPBIND;
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
const OWN_NAMES_FIRST: libc::c_int = 0;

pub(super) struct Instance {
    entry: Entry,
    data: Vec<RangeInclusive<usize>>,
    static_size: usize,
    _library: Library,
}

impl Instance {
    /// # Safety
    ///
    /// The program is native code, and must keep the rules of C.
    pub unsafe fn load(program: &Program) -> Result<Self> {
        let scratch = scratch_folder()?;
        let path = scratch.path().join("program");
        fs::write(&path, &program.image).map_err(describe("write", &path))?;

        let cannot_load = |error: libloading::Error| {
            let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            format!(
                "cannot load {}: {cause}; it must be built for this computer, and TMPDIR must allow programs to run",
                program.name
            )
        };
        let flags = RTLD_NOW | RTLD_LOCAL | if program.exports_globals { OWN_NAMES_FIRST } else { 0 };
        // SAFETY: the caller answers for the program's constructors and destructors.
        let library = unsafe { Library::open(Some(&path), flags) }.map_err(cannot_load)?;
        // SAFETY: libspu.c gives this name this type, and `library` is kept for as long as `entry`.
        let entry = *unsafe { library.get::<Entry>(ENTRY) }.map_err(cannot_load)?;

        let moved =
            |address: u64| (entry as usize).wrapping_add(address.wrapping_sub(program.entry) as usize);
        let data = program.data.iter().map(|range| moved(range.start)..=moved(range.end)).collect();
        Ok(Self { entry, data, static_size: program.static_size(), _library: library })
    }

    pub fn static_size(&self) -> usize {
        self.static_size
    }

    /// Whether `address` is in the program's static data.
    pub fn holds(&self, address: usize) -> bool {
        self.data.iter().any(|range| range.contains(&address))
    }

    /// Runs one coroutine to its end.
    ///
    /// # Safety
    ///
    /// `start` is as `abi.rs` describes it, and no other coroutine of this instance is running now.
    pub unsafe fn run(&self, start: &Start) {
        // SAFETY: passed on to the caller.
        unsafe { (self.entry)(start) }
    }
}
