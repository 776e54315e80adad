//! One SPE's private copy of a program.
//!
//! The dynamic loader maps a file only once, so each SPE gets a file of its own, and with it its own
//! globals. Unlike `dlmopen`, this is portable and has no limit of 16 copies.
#![allow(unsafe_code)]

use super::image::Image;
use crate::Result;
use crate::c::files::{describe, scratch_folder};
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use std::error::Error;
use std::ffi::c_void;
use std::fs;
use std::sync::Arc;

/// Makes the loader look in the program before it looks in libc.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const OWN_NAMES_FIRST: libc::c_int = libc::RTLD_DEEPBIND;
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
const OWN_NAMES_FIRST: libc::c_int = 0;

pub struct Instance {
    image: Arc<Image>,
    /// What loading added to each address in the image.
    bias: usize,
    library: Library,
}

impl Instance {
    /// # Safety
    ///
    /// The program is native code, and must keep the rules of C.
    pub unsafe fn load(image: &Arc<Image>) -> Result<Self> {
        let scratch = scratch_folder()?;
        let path = scratch.path().join("program");
        fs::write(&path, &image.bytes).map_err(describe("write", &path))?;

        let cannot_load = |error: libloading::Error| {
            let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            format!(
                "cannot load {}: {cause}; it must be built for this computer, and TMPDIR must allow programs to run",
                image.name
            )
        };
        let flags = RTLD_NOW | RTLD_LOCAL | if image.exports_globals { OWN_NAMES_FIRST } else { 0 };
        // SAFETY: the caller answers for the program's constructors and destructors.
        let library = unsafe { Library::open(Some(&path), flags) }.map_err(cannot_load)?;
        // SAFETY: the symbol is taken only as an address.
        let entry = *unsafe { library.get::<*mut c_void>(image.entry_name) }.map_err(cannot_load)?;
        Ok(Self { image: image.clone(), bias: entry.addr().wrapping_sub(image.entry as usize), library })
    }

    pub fn image(&self) -> &Image {
        &self.image
    }

    /// Whether `address` is in the program's static data.
    pub fn holds(&self, address: usize) -> bool {
        let address = address.wrapping_sub(self.bias) as u64;
        self.image.data.iter().any(|range| (range.start..=range.end).contains(&address))
    }

    /// The function or variable that the program exports as `name`, if it has one.
    ///
    /// # Safety
    ///
    /// `T` is a pointer of the right type, and is not used once this instance is dropped.
    pub unsafe fn symbol<T: Copy>(&self, name: &str) -> Option<T> {
        // SAFETY: passed on to the caller.
        unsafe { self.library.get::<T>(name) }.ok().map(|symbol| *symbol)
    }

    /// The function that the front end names as its entry.
    ///
    /// # Safety
    ///
    /// As for [`symbol`](Self::symbol).
    pub unsafe fn entry<T: Copy>(&self) -> T {
        // SAFETY: passed on to the caller.
        unsafe { self.symbol(self.image.entry_name) }.expect("loading found the entry")
    }
}
