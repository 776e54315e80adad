//! Memory at addresses of our choosing.
#![allow(unsafe_code)]

use crate::{Error, Result};
use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::ptr;

pub const READ_WRITE: c_int = libc::PROT_READ | libc::PROT_WRITE;
pub const ZEROS: Source =
    Source { flags: libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE, descriptor: -1, offset: 0 };

/// What a mapping shows, in `mmap`'s terms.
#[derive(Clone, Copy)]
pub struct Source {
    pub flags: c_int,
    pub descriptor: c_int,
    pub offset: usize,
}

impl Source {
    pub fn shared(file: &File, offset: usize) -> Self {
        Self { flags: libc::MAP_SHARED, descriptor: file.as_raw_fd(), offset }
    }
}

/// Addresses that are the program's until this is dropped. No Rust value lives in them.
pub struct Mapping(Range<usize>);

impl Mapping {
    /// Maps `range` for reading and writing. If that starts at 0, the system chooses the place.
    pub fn new(range: Range<usize>, source: Source) -> Result<Self> {
        // SAFETY: without MAP_FIXED, nothing that exists is touched.
        let start = unsafe { map(&range, READ_WRITE, source) };
        let start = start.map_err(|error| Error::from(error).context("reserve the program's memory"))?;
        let mapping = Self(start..start + range.len());
        if range.start == 0 || start == range.start { Ok(mapping) } else { Err(taken(range.start)) }
    }

    pub fn range(&self) -> &Range<usize> {
        &self.0
    }

    /// Asks for large pages, on which a stream runs faster. A refusal only costs speed.
    pub fn prefer_large_pages(&self) {
        // SAFETY: the addresses are this mapping's, and the advice changes no byte.
        #[cfg(target_os = "linux")]
        let _ = unsafe {
            libc::madvise(ptr::with_exposed_provenance_mut(self.0.start), self.0.len(), libc::MADV_HUGEPAGE)
        };
    }

    /// Puts something else in the place of `part`, which is whole pages.
    pub fn replace(&self, part: &Range<usize>, protection: c_int, source: Source) -> io::Result<()> {
        assert!(self.0.start <= part.start && part.end <= self.0.end);
        // SAFETY: the part is inside this mapping.
        unsafe { replace(part, protection, source) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: these addresses are this mapping's.
        unsafe { libc::munmap(ptr::with_exposed_provenance_mut(self.0.start), self.0.len()) };
    }
}

pub fn taken(address: usize) -> Error {
    format!("a program for IBM's SDK needs the address {address:#x}, which this process already uses").into()
}

/// # Safety
///
/// No Rust value lives in `range`.
pub unsafe fn replace(range: &Range<usize>, protection: c_int, source: Source) -> io::Result<()> {
    // SAFETY: passed on to the caller.
    unsafe { map(range, protection, Source { flags: source.flags | libc::MAP_FIXED, ..source }) }.map(drop)
}

unsafe fn map(range: &Range<usize>, protection: c_int, source: Source) -> io::Result<usize> {
    let (wanted, Source { flags, descriptor, offset }) =
        (ptr::with_exposed_provenance_mut(range.start), source);
    // SAFETY: passed on to the caller.
    match unsafe { libc::mmap(wanted, range.len(), protection, flags, descriptor, offset as libc::off_t) } {
        libc::MAP_FAILED => Err(io::Error::last_os_error()),
        start => Ok(start.expose_provenance()),
    }
}

/// A file of zeros that lives in memory, so that it can be mapped at several addresses.
pub fn memory_file(size: usize) -> io::Result<File> {
    let file: File = cfg_select! {
        target_os = "linux" => rustix::fs::memfd_create("local store", rustix::fs::MemfdFlags::CLOEXEC)?.into(),
        _ => tempfile::tempfile()?,
    };
    file.set_len(size as u64).map(|()| file)
}

/// Copies the program's bytes at `address`. It may be changing them, as it could during a real transfer.
///
/// # Safety
///
/// They are mapped.
#[inline]
pub unsafe fn load(address: usize, buffer: &mut [u8]) {
    // SAFETY: passed on to the caller.
    unsafe { ptr::copy(ptr::with_exposed_provenance(address), buffer.as_mut_ptr(), buffer.len()) }
}

/// # Safety
///
/// The bytes at `address` are mapped for writing, and are the program's.
#[inline]
pub unsafe fn store(address: usize, data: &[u8]) {
    // SAFETY: passed on to the caller.
    unsafe { ptr::copy(data.as_ptr(), ptr::with_exposed_provenance_mut(address), data.len()) }
}
