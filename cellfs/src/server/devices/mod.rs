//! The devices, and the two traits that each fills in.
//!
//! A device knows nothing of messages, fids or tags. To add one, write a file beside these, and
//! give it a line in the table [`DEVICES`] and in [`all`].

mod host;
mod host_file;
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
            DeviceKind::Overlay => Box::new(overlay::Private::new(host.clone()?, memory)),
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

    /// Renames within one directory, to a name that is free.
    fn rename(&mut self, _from: &str, _to: &str) -> Result<()> {
        Err(Error::READ_ONLY)
    }

    fn change(&mut self, path: &str, changes: Changes) -> Result<()>;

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
}

/// What Twstat asks a device to change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Changes {
    pub length: Option<u64>,
    pub mode: Option<u32>,
    pub accessed: Option<u32>,
    pub modified: Option<u32>,
}

impl Info {
    /// An empty file, made now.
    pub fn new(id: u64, mode: u32) -> Self {
        let now = now();
        Self { id, version: 0, mode, length: 0, accessed: now, modified: now }
    }

    pub fn is_directory(&self) -> bool {
        self.mode & DMDIR != 0
    }

    /// Notes that the contents have changed.
    fn touch(&mut self) {
        self.version = self.version.wrapping_add(1);
        self.modified = now();
    }

    /// Nobody is authenticated, so everybody is the owner.
    fn permit(&self, access: Access) -> Result<()> {
        let needed = if access.read { 0o400 } else { 0 } | if access.modifies() { 0o200 } else { 0 };
        if self.mode & needed == needed { Ok(()) } else { Err(Error::DENIED) }
    }

    /// Makes every change but that of the length.
    fn apply(&mut self, changes: Changes) {
        self.mode = changes.mode.unwrap_or(self.mode);
        self.accessed = changes.accessed.unwrap_or(self.accessed);
        self.modified = changes.modified.unwrap_or(self.modified);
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
