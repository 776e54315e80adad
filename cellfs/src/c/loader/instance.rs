//! One SPE's private copy of a program.
//!
//! The dynamic loader maps a file only once, so each SPE gets a file of its own, and with it its own
//! globals. Unlike `dlmopen`, this is portable and has no limit of 16 copies.
#![allow(unsafe_code)]

use super::image::Image;
use super::loaded::Listing;
use crate::Result;
use crate::c::files::{describe, scratch_folder};
use crate::c::tools;
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use spe_sim::service::Caller;
use std::error::Error;
use std::ffi::c_void;
use std::fs;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// Makes the loader look in the program before it looks in libc.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const OWN_NAMES_FIRST: libc::c_int = libc::RTLD_DEEPBIND;
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
const OWN_NAMES_FIRST: libc::c_int = 0;

pub struct Instance {
    image: Arc<Image>,
    bias: usize,
    listing: Listing,
    library: Library,
    /// Holds the file, for a debugger or memory checker to read. With none it goes at once, so that no crash leaves it.
    _folder: Option<tempfile::TempDir>,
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
        // AddressSanitizer refuses that.
        let needs_own_names = image.exports_globals && !tools::has_address_sanitizer();
        let flags = RTLD_NOW | RTLD_LOCAL | if needs_own_names { OWN_NAMES_FIRST } else { 0 };
        // SAFETY: the caller answers for the program's constructors and destructors.
        let library = unsafe { Library::open(Some(&path), flags) }.map_err(cannot_load)?;
        // SAFETY: the symbol is taken only as an address.
        let entry = *unsafe { library.get::<*mut c_void>(image.entry_name) }.map_err(cannot_load)?;
        let bias = entry.addr().wrapping_sub(image.entry as usize);
        let _folder = (tools::is_debugged() || tools::is_memory_checked()).then_some(scratch);
        Ok(Self { image: image.clone(), bias, listing: Listing::new(bias, image), library, _folder })
    }

    /// Tells the run of this copy's lines. The core that will run it calls this first.
    pub fn introduce(&self, caller: Caller<'_>) {
        *self.listing.0.core.lock() = Some(caller.party().core());
        caller.reporter().add_symbols(self.listing.0.clone());
    }

    /// Its code is about to run on the thread for which `backtrace::this_thread` gave this number.
    #[inline]
    pub fn runs_on(&self, thread: usize) {
        self.listing.0.thread.store(thread, Relaxed);
    }

    /// What loading added to each address in the image.
    pub fn bias(&self) -> usize {
        self.bias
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
