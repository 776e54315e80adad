//! Files, as Rust programs use them.

use crate::client::{OpenFile, Session, bits, io_error};
use crate::{Error, Pod, Region, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use spe_sim::service::Caller;
use std::io::{self, SeekFrom};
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
}

/// Closes the session's abandoned files when it is dropped.
pub(crate) struct Closer<'spe> {
    pub caller: Caller<'spe>,
    pub session: Arc<Session>,
}

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.session.close_abandoned(&self.caller);
    }
}

impl<'spe> File<'spe> {
    pub(crate) fn new(caller: Caller<'spe>, open: impl Into<Arc<OpenFile>>) -> Self {
        let open: Arc<OpenFile> = open.into();
        Self { core: Closer { caller, session: open.session().clone() }, open, position: 0 }
    }

    /// Reads at `offset` and returns the count of bytes. It is short only at the end of a file, but a
    /// pipe gives data from at most one write.
    #[inline]
    pub fn read_at<T: Pod>(&self, buffer: &mut [T], offset: u64) -> Result<usize> {
        self.open.read(self.core.caller, cast_slice_mut::<T, u8>(buffer), offset)
    }

    /// Fills `buffer` from `offset`, or fails if the file ends first.
    #[inline]
    pub fn read_exact_at<T: Pod>(&self, buffer: &mut [T], offset: u64) -> Result<()> {
        match self.fill(cast_slice_mut(buffer), offset)? {
            count if count == size_of_val(buffer) => Ok(()),
            count => Err(self.ended_early(count, size_of_val(buffer), offset)),
        }
    }

    /// Writes all of `data` at `offset`, and extends the file if need be.
    #[inline]
    pub fn write_all_at<T: Pod>(&self, data: &[T], offset: u64) -> Result<()> {
        self.open.write(self.core.caller, cast_slice::<T, u8>(data), offset)
    }

    /// Reads on from the current position until `buffer` is full or the file or pipe ends, and returns
    /// the count of elements.
    pub fn read_values<T: Pod>(&mut self, buffer: &mut [T]) -> Result<usize> {
        let (count, size) = (self.fill(cast_slice_mut(buffer), self.position)?, size_of::<T>().max(1));
        if !count.is_multiple_of(size) {
            return Err(self.ended_early(count, count.next_multiple_of(size), self.position));
        }
        self.position += count as u64;
        Ok(count / size)
    }

    /// Writes all of `data` at the current position.
    pub fn write_values<T: Pod>(&mut self, data: &[T]) -> Result<()> {
        self.write_all_at(data, self.position)?;
        self.position = self.position.saturating_add(size_of_val(data) as u64);
        Ok(())
    }

    /// The length in bytes.
    pub fn size(&self) -> Result<u64> {
        self.open.size(self.core.caller)
    }

    /// Cuts the file to `size` bytes, or extends it with zeros.
    pub fn resize(&self, size: u64) -> Result<()> {
        self.open.resize(self.core.caller, size)
    }

    /// The file's bytes in main memory, for transfers by hand with the [`Mfc`](crate::Mfc). Like an
    /// address on a Cell, it allows writing whatever the mode, and it outlives the open file.
    pub fn region(&self) -> Result<Region> {
        let why = "only files on #r, #U and #R lie in main memory";
        self.open.with_context("map", |_| {
            self.open.direct_region().cloned().ok_or_else(|| io_error(io::ErrorKind::Unsupported, why))
        })
    }

    /// A ticket with which another coroutine of this SPE can use the file, without a slot of its own.
    pub fn share(&self) -> SharedFile {
        SharedFile(self.open.clone())
    }

    /// Closes the file, waits until the PPE has, and reports any error. A shared file closes with its
    /// last user.
    pub fn close(self) -> Result<()> {
        let Self { open, core, .. } = self;
        Arc::into_inner(open).map_or(Ok(()), |open| open.close(&core.caller))
    }

    #[inline]
    fn fill(&self, bytes: &mut [u8], offset: u64) -> Result<usize> {
        let mut done = self.read_at(bytes, offset)?;
        let mut last = done;
        // A regular file has given all it has.
        while done < bytes.len() && last > 0 && self.open.region().is_none() {
            last = self.read_at(&mut bytes[done..], offset.saturating_add(done as u64))?;
            done += last;
        }
        Ok(done)
    }

    #[cold]
    fn ended_early(&self, count: usize, wanted: usize, offset: u64) -> Error {
        let why = format!(
            "read {}: it ended after {count} of {wanted} bytes from offset {offset}",
            self.open.path()
        );
        io_error(io::ErrorKind::UnexpectedEof, why)
    }
}

impl io::Read for File<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.read_at(buffer, self.position)?;
        self.position = self.position.saturating_add(count as u64);
        Ok(count)
    }
}

impl io::Write for File<'_> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.write_values(data)?;
        Ok(data.len())
    }

    /// One `write!` is one write, so that lines from different SPEs do not mix.
    fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> io::Result<()> {
        self.write_all(text.to_string().as_bytes())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl io::Seek for File<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.size()?.checked_add_signed(distance),
        };
        let outside = || io_error(io::ErrorKind::InvalidInput, "the position would be negative or too large");
        self.position = self.open.with_context("seek in", |_| position.ok_or_else(outside))?;
        Ok(self.position)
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
