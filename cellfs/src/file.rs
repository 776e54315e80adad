//! Files, as Rust programs use them.

use crate::client::{OpenFile, Session, bits, io_error};
use crate::{Error, ErrorKind, Pod, Region, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use spe_sim::service::{Call, CallSite, Caller};
use std::io::{self, SeekFrom};
use std::panic::Location;
use std::{fmt, sync::Arc};

/// What a [`File`] is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Reading.
    Read,
    /// Writing.
    Write,
    /// Both.
    ReadWrite,
    /// Writing at the end, whatever the offset. No two writes interleave. They go through the PPE.
    Append,
}

impl Mode {
    pub(crate) fn bits(self) -> u8 {
        match self {
            Self::Read => bits::READ,
            Self::Write => bits::WRITE,
            Self::ReadWrite => bits::READ_WRITE,
            Self::Append => bits::WRITE | bits::APPEND,
        }
    }
}

/// An open file. Each read and write suspends the coroutine, so that another can run meanwhile. A seek
/// does so only to ask where the file ends.
///
/// On `#r`, `#U` and `#R`, a read or write is a direct MFC transfer when the buffer's address, its size
/// and the offset are all multiples of 16 bytes. Anything else goes through the PPE in 9P messages,
/// which gives the same bytes far more slowly. Offsets are in bytes, and pipes ignore them. Elements
/// lie in the file in the host's byte order.
///
/// Dropping a file closes it without waiting.
pub struct File<'spe> {
    // Declared first, so that it is dropped before `core` closes what was dropped.
    open: Arc<OpenFile>,
    core: Closer<'spe>,
    position: u64,
    /// Where it was opened, which stands in for a line that cannot be found behind `std::io`.
    opened: CallSite,
}

/// Closes the session's abandoned files when it is dropped.
pub(crate) struct Closer<'spe> {
    pub caller: Caller<'spe>,
    pub session: Arc<Session>,
}

impl<'spe> Closer<'spe> {
    /// Begins a call from the user's code.
    #[track_caller]
    #[inline]
    pub fn enter(&self) -> Call<'spe> {
        self.caller.enter(CallSite::caller())
    }
}

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.session.close_abandoned(&self.caller);
    }
}

impl<'spe> File<'spe> {
    #[track_caller]
    pub(crate) fn new(caller: Caller<'spe>, open: impl Into<Arc<OpenFile>>) -> Self {
        let open: Arc<OpenFile> = open.into();
        Self {
            core: Closer { caller, session: open.session().clone() },
            open,
            position: 0,
            opened: CallSite::caller(),
        }
    }

    /// Reads at `offset` and returns the count of bytes. It is short only at the end of a file, but a
    /// pipe gives data from at most one write. On a [portable](crate::Builder::portable) machine, a read
    /// through the PPE gives at most 1,000 bytes.
    #[inline]
    #[track_caller]
    pub fn read_at<T: Pod>(&self, buffer: &mut [T], offset: u64) -> Result<usize> {
        self.core.enter().leave(self.open.read(self.core.caller, cast_slice_mut::<T, u8>(buffer), offset))
    }

    /// Fills `buffer` from `offset`, or fails if the file ends first.
    #[inline]
    #[track_caller]
    pub fn read_exact_at<T: Pod>(&self, buffer: &mut [T], offset: u64) -> Result<()> {
        match self.fill(cast_slice_mut(buffer), offset)? {
            count if count == size_of_val(buffer) => Ok(()),
            count => Err(self.ended_early(count, size_of_val(buffer), offset)),
        }
    }

    /// Writes all of `data` at `offset`, and extends the file if need be.
    #[inline]
    #[track_caller]
    pub fn write_all_at<T: Pod>(&self, data: &[T], offset: u64) -> Result<()> {
        self.core.enter().leave(self.open.write(self.core.caller, cast_slice::<T, u8>(data), offset))
    }

    /// Reads on from the current position until `buffer` is full or the file or pipe ends, and returns
    /// the count of elements.
    #[track_caller]
    pub fn read_values<T: Pod>(&mut self, buffer: &mut [T]) -> Result<usize> {
        let (count, size) = (self.fill(cast_slice_mut(buffer), self.position)?, size_of::<T>().max(1));
        if !count.is_multiple_of(size) {
            return Err(self.ended_early(count, count.next_multiple_of(size), self.position));
        }
        self.position += count as u64;
        Ok(count / size)
    }

    /// Writes all of `data` at the current position.
    #[track_caller]
    pub fn write_values<T: Pod>(&mut self, data: &[T]) -> Result<()> {
        self.write_all_at(data, self.position)?;
        self.position = self.position.saturating_add(size_of_val(data) as u64);
        Ok(())
    }

    /// The length in bytes.
    #[track_caller]
    pub fn size(&self) -> Result<u64> {
        self.core.enter().leave(self.open.size(self.core.caller))
    }

    /// Cuts the file to `size` bytes, or extends it with zeros.
    #[track_caller]
    pub fn resize(&self, size: u64) -> Result<()> {
        self.core.enter().leave(self.open.resize(self.core.caller, size))
    }

    /// The file's bytes in main memory, for transfers by hand with the [`Mfc`](crate::Mfc). Like an
    /// address on a Cell, it allows writing whatever the mode, and it outlives the open file.
    #[track_caller]
    pub fn region(&self) -> Result<Region> {
        let why = "only files on #r, #U and #R lie in main memory";
        self.core.enter().leave(self.open.with_context("map", |_| {
            self.open.direct_region().cloned().ok_or_else(|| io_error(io::ErrorKind::Unsupported, why))
        }))
    }

    /// A ticket with which another coroutine of this SPE can use the file, without a slot of its own.
    pub fn share(&self) -> SharedFile {
        SharedFile(self.open.clone())
    }

    /// Closes the file, waits until the PPE has, and reports any error. A shared file closes with its
    /// last user.
    #[track_caller]
    pub fn close(self) -> Result<()> {
        let Self { open, core, .. } = self;
        core.enter().leave(Arc::into_inner(open).map_or(Ok(()), |open| open.close(&core.caller)))
    }

    #[track_caller]
    #[inline]
    fn fill(&self, bytes: &mut [u8], offset: u64) -> Result<usize> {
        let mut done = self.read_at(bytes, offset)?;
        if self.open.may_have_cut_short(done) && done < bytes.len() {
            let rest = self.open.read_rest(self.core.caller, &mut bytes[done..], offset + done as u64);
            done += self.core.enter().leave(rest)?;
        }
        let mut last = done;
        // A regular file has given all it has.
        while done < bytes.len() && last > 0 && self.open.region().is_none() {
            last = self.read_at(&mut bytes[done..], offset.saturating_add(done as u64))?;
            done += last;
        }
        Ok(done)
    }

    #[track_caller]
    #[cold]
    fn ended_early(&self, count: usize, wanted: usize, offset: u64) -> Error {
        let why = format!(
            "read {}: it ended after {count} of {wanted} bytes from offset {offset}",
            self.open.path()
        );
        Error::new(ErrorKind::Io(io::ErrorKind::UnexpectedEof), why)
    }

    fn seek_to(&mut self, to: SeekFrom) -> Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.size()?.checked_add_signed(distance),
        };
        let outside = || io_error(io::ErrorKind::InvalidInput, "the position would be negative or too large");
        self.position = self.open.with_context("seek in", |_| position.ok_or_else(outside))?;
        Ok(self.position)
    }

    /// Begins a call of one of `std::io`'s traits, which a `BufReader` or the like may have made.
    #[track_caller]
    fn enter_io(&self) -> Call<'spe> {
        // Through a `dyn` trait, the caller is taken to be the method itself.
        let site = (Location::caller().file() != file!()).then_some(CallSite::caller());
        self.core.caller.enter_through_library(site, self.opened)
    }
}

/// A file with only the methods that `std::io` requires, so that the others are `std`'s own.
struct Plain<'file, 'spe>(&'file mut File<'spe>);

impl io::Read for Plain<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

// The methods that have defaults are written out so that they know their caller's line.
impl io::Read for File<'_> {
    #[track_caller]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.enter_io().leave(self.read_at(buffer, self.position))?;
        self.position = self.position.saturating_add(count as u64);
        Ok(count)
    }

    #[track_caller]
    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        let _call = self.enter_io();
        Plain(self).read_exact(buffer)
    }

    #[track_caller]
    fn read_to_end(&mut self, all: &mut Vec<u8>) -> io::Result<usize> {
        let (call, mut rest) = (self.enter_io(), Vec::new());
        let count = Plain(self).read_to_end(&mut rest);
        // The program pays for its vector, which it would not for what is allocated during a call.
        drop(call);
        all.extend(rest);
        count
    }

    #[track_caller]
    fn read_to_string(&mut self, all: &mut String) -> io::Result<usize> {
        let mut rest = Vec::new();
        self.read_to_end(&mut rest)?;
        rest.as_slice().read_to_string(all)
    }
}

impl io::Write for File<'_> {
    #[track_caller]
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.enter_io().leave(self.write_values(data))?;
        Ok(data.len())
    }

    #[track_caller]
    fn write_all(&mut self, data: &[u8]) -> io::Result<()> {
        // An empty write would reach a pipe's reader.
        if data.is_empty() { Ok(()) } else { self.write(data).map(drop) }
    }

    /// One `write!` is one write, so that lines from different SPEs do not mix.
    #[track_caller]
    fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> io::Result<()> {
        self.write_all(text.to_string().as_bytes())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl io::Seek for File<'_> {
    #[track_caller]
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        Ok(self.enter_io().leave(self.seek_to(to))?)
    }
}

impl fmt::Debug for File<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("File").field(self.open.path()).finish()
    }
}

/// An open file on its way to another coroutine of the same SPE. Made by [`File::share`].
///
/// ```
/// # use cellfs::{Machine, Mode};
/// Machine::builder().spes(1).build()?.run(|spe| {
///     let file = spe.create("#r/squares", Mode::Write)?;
///     for n in 0..7u64 {
///         let shared = file.share();
///         spe.spawn(move |spe| shared.open(spe)?.write_all_at(&[n * n], n * 8))?;
///     }
///     Ok(())
/// })?;
/// # Ok::<(), cellfs::Error>(())
/// ```
#[must_use = "the file stays open until this is used or dropped"]
pub struct SharedFile(pub(crate) Arc<OpenFile>);
