//! The devices, and the two traits that each fills in.
//!
//! A device knows nothing of messages, fids or tags. To add one, write a file beside these, and
//! give it a line in the table [`DEVICES`] and in [`all`].

mod host;
mod log;
mod overlay;
mod pipe;
mod ram;

pub(super) use log::Output;

use crate::protocol::bits::DMDIR;
use crate::protocol::devices::{DEVICES, DeviceKind, DeviceSpec};
use crate::protocol::error::{Error, Result};
use spe_sim::service::Stamp;
use spe_sim::{MemoryLimit, Region, Storage};
use std::io;
use std::path::Path;
use std::task::Poll;
use std::time::SystemTime;

// Nobody is authenticated, so everybody has the owner's rights.
const MAY_READ: u32 = 0o400;
const MAY_WRITE: u32 = 0o200;
/// To execute a file, or to look up a name in a directory.
pub(super) const MAY_EXECUTE: u32 = 0o100;

/// The devices of the table in [`DEVICES`]. Those of the host are left out if there is no `root`.
pub(super) fn all(
    root: Option<&Path>,
    memory: &MemoryLimit,
    stdout: Output,
    stderr: Output,
) -> io::Result<Vec<(DeviceSpec, Box<dyn Device>)>> {
    let host = root.map(|root| host::Host::new(root, memory)).transpose()?;
    let build = |spec: DeviceSpec| {
        let device: Box<dyn Device> = match spec.kind {
            DeviceKind::Ram => Box::new(ram::Ram::new(memory)),
            DeviceKind::Host => Box::new(host.clone()?),
            DeviceKind::Overlay => Box::new(overlay::Overlay::new(host.clone()?, memory)),
            DeviceKind::Pipes => Box::new(pipe::Pipes::new(memory)),
            DeviceKind::Log => Box::new(log::Log::new(stdout.clone(), stderr.clone())),
        };
        Some((spec, device))
    };
    Ok(DEVICES.into_iter().filter_map(build).collect())
}

/// A tree of files. A path is names joined by `/`, never `.` or `..`; the root's path is empty.
pub(super) trait Device: Send {
    fn stat(&self, path: &str) -> Result<Info>;

    /// Fails if a directory may not be read.
    fn permit_listing(&self, path: &str) -> Result<()> {
        self.stat(path)?.permit(MAY_READ)
    }

    /// The names in a directory, in order.
    fn list(&self, path: &str) -> Result<Vec<String>>;

    /// Opens a file that is not a directory.
    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>>;

    /// Makes a file that does not exist and opens it, whatever its `mode` allows.
    fn create(&mut self, _path: &str, _mode: u32, _access: Access) -> Result<Box<dyn File>> {
        Err(Error::READ_ONLY)
    }

    fn create_directory(&mut self, _path: &str, _mode: u32) -> Result<()> {
        Err(Error::READ_ONLY)
    }

    /// Removes a file or an empty directory. Whoever has it open keeps it.
    fn remove(&mut self, _path: &str) -> Result<()> {
        Err(Error::READ_ONLY)
    }

    /// Renames within one directory. The new name is free, unless its file is one to `replace`.
    fn rename(&mut self, _from: &str, _to: &str, _replace: bool) -> Result<()> {
        Err(Error::READ_ONLY)
    }

    fn change(&mut self, path: &str, wanted: Attributes) -> Result<()>;

    /// Whether one of the directories in `path` is really a symbolic link.
    fn is_beneath_link(&self, _path: &str) -> bool {
        false
    }

    /// Whether creating a file that exists opens it.
    fn create_reopens(&self) -> bool {
        false
    }

    /// Gets ready for another run.
    fn reset(&mut self) {}
}

/// An open file. A transfer that is `Pending` has done nothing; the server tries it again whenever
/// somebody has used the same file.
pub(super) trait File: Send {
    fn stat(&self) -> Result<Info>;

    /// Adds at most `count` bytes to `reply`, and returns what they come after.
    fn read(&mut self, offset: u64, count: usize, reply: &mut Vec<u8>) -> Result<Poll<Stamp>>;

    /// Writes all of `data`; at the end, if the file was opened to append.
    fn write(&mut self, offset: u64, data: &[u8], stamp: &Stamp) -> Result<Poll<()>>;

    /// As [`Device::change`], even if the file has lost its name.
    fn change(&self, wanted: Attributes) -> Result<()>;

    /// Sets the length of a file that is open for writing.
    fn resize(&self, length: u64) -> Result<()> {
        Ok(self.region().ok_or(Error::INVALID)?.storage().resize(length)?)
    }

    /// The bytes, if SPEs can reach them without the PPE.
    fn region(&self) -> Option<&Region> {
        None
    }

    fn close(self: Box<Self>, _stamp: &Stamp) {}
}

/// What a file is opened for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Access {
    pub read: bool,
    pub write: bool,
    pub truncate: bool,
    pub append: bool,
}

impl Access {
    pub const WRITE: Self = Self { read: false, write: true, truncate: false, append: false };

    /// The permission bits that it takes.
    pub fn rights(self) -> u32 {
        (if self.read { MAY_READ } else { 0 }) | if self.modifies() { MAY_WRITE } else { 0 }
    }

    /// Whether the file may change.
    pub fn modifies(self) -> bool {
        self.write || self.truncate
    }
}

/// What a device knows about a file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Info {
    /// Unique within the device, and below 2^56.
    pub id: u64,
    pub version: u32,
    /// 9P's permission bits.
    pub mode: u32,
    pub length: u64,
    pub accessed: u32,
    pub modified: u32,
    /// If this is a symbolic link that cannot be followed, why not. It passes for an empty file, so
    /// that it can be listed, renamed and removed.
    pub broken_link: Option<Error>,
}

/// What Twstat asks a device to change, besides the name and the length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Attributes {
    pub mode: Option<u32>,
    pub accessed: Option<u32>,
    pub modified: Option<u32>,
}

impl Info {
    /// An empty file, made now.
    pub fn new(id: u64, mode: u32) -> Self {
        let now = now();
        Self { id, version: 0, mode, length: 0, accessed: now, modified: now, broken_link: None }
    }

    pub fn is_directory(&self) -> bool {
        self.mode & DMDIR != 0
    }

    /// What to say to somebody who took this file for a directory.
    pub fn not_a_directory(&self) -> Error {
        self.broken_link.unwrap_or(Error::NOT_DIRECTORY)
    }

    /// Notes that the contents have changed.
    fn touch(&mut self) {
        self.version = self.version.wrapping_add(1);
        self.modified = now();
    }

    /// Fails unless the mode has all these `rights`.
    pub fn permit(&self, rights: u32) -> Result<()> {
        if self.mode & rights == rights { Ok(()) } else { Err(Error::DENIED) }
    }

    fn apply(&mut self, wanted: Attributes) {
        self.mode = wanted.mode.unwrap_or(self.mode);
        self.accessed = wanted.accessed.unwrap_or(self.accessed);
        self.modified = wanted.modified.unwrap_or(self.modified);
    }
}

fn now() -> u32 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as u32)
}

/// The directory that holds `path`, and its last name.
pub(super) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

/// [`File::read`] for a file whose bytes are in `storage`.
fn read_storage(
    storage: &dyn Storage,
    offset: u64,
    mut count: usize,
    reply: &mut Vec<u8>,
) -> Result<Poll<Stamp>> {
    // Clients ask for all that a message holds, however small the file. Don't clear that much.
    const SMALL: usize = 8192;
    if count > SMALL {
        count = storage.size()?.saturating_sub(offset).clamp(SMALL as u64, count as u64) as usize;
    }
    let start = reply.len();
    reply.resize(start + count, 0);
    let count = storage.read_at(&mut reply[start..], offset)?;
    reply.truncate(start + count);
    Ok(Poll::Ready(Stamp::default()))
}

/// [`File::write`] for a file whose bytes are in `storage`.
fn write_storage(storage: &dyn Storage, access: Access, offset: u64, data: &[u8]) -> Result<Poll<()>> {
    storage.write_at(data, if access.append { storage.size()? } else { offset })?;
    Ok(Poll::Ready(()))
}
