//! `#u` and `#U`: the host's files beneath one directory.
//!
//! The two are the same here; an SPE chooses whether to go through the PPE. Every path resolves
//! beneath an open directory, so no link leads out of it, even one swapped in at the last moment.

use super::host_file::HostFile;
use super::{Access, Changes, DMDIR, Device, Error, File, Info, Result, read_storage, split};
use cap_std::fs::{Dir, DirBuilder, DirBuilderExt, Metadata, MetadataExt, OpenOptions, OpenOptionsExt};
use cap_std::fs::{Permissions, PermissionsExt};
use parking_lot::Mutex;
use spe_sim::service::Stamp;
use spe_sim::{MemoryLimit, Region, Storage};
use std::collections::BTreeMap;
use std::fs::{self, FileTimes};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, SystemTime};

/// Inode numbers below this serve as ids on the root's own file system.
const FIRST_ASSIGNED_ID: u64 = 1 << 55;

/// Clones are the same device.
#[derive(Clone)]
pub(super) struct Host(Arc<Shared>);

struct Shared {
    root: Dir,
    root_device: u64,
    max_growth: u64,
    assigned_ids: Mutex<BTreeMap<(u64, u64), u64>>,
    /// The mode bits that 9P has and the host lacks, by id.
    extra_modes: Mutex<BTreeMap<u64, u32>>,
    /// One region for each file in use, by id, so that the race checker sees one file.
    regions: Mutex<BTreeMap<u64, (Region, HostFile)>>,
}

fn relative(path: &str) -> &str {
    if path.is_empty() { "." } else { path }
}

impl Host {
    pub(super) fn new(path: &Path, memory: &MemoryLimit) -> io::Result<Self> {
        let root = Dir::open_ambient_dir(path, cap_std::ambient_authority()).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot use {} as the root: {error}", path.display()))
        })?;
        Ok(Self(Arc::new(Shared {
            root_device: root.dir_metadata()?.dev(),
            root,
            max_growth: memory.bytes(),
            assigned_ids: Mutex::default(),
            extra_modes: Mutex::default(),
            regions: Mutex::default(),
        })))
    }

    fn id(&self, metadata: &Metadata) -> u64 {
        if metadata.dev() == self.0.root_device && metadata.ino() < FIRST_ASSIGNED_ID {
            return metadata.ino();
        }
        let mut ids = self.0.assigned_ids.lock();
        let next = FIRST_ASSIGNED_ID + ids.len() as u64;
        *ids.entry((metadata.dev(), metadata.ino())).or_insert(next)
    }

    fn info(&self, metadata: &Metadata) -> Info {
        let id = self.id(metadata);
        let extra = self.0.extra_modes.lock().get(&id).copied().unwrap_or(0);
        let seconds = |time: i64| time.clamp(0, u32::MAX.into()) as u32;
        Info {
            id,
            version: (metadata.mtime() ^ metadata.mtime_nsec()) as u32 ^ (metadata.len() << 8) as u32,
            mode: metadata.mode() & 0o777 | extra | if metadata.is_dir() { DMDIR } else { 0 },
            length: if metadata.is_file() { metadata.len() } else { 0 },
            accessed: seconds(metadata.atime()),
            modified: seconds(metadata.mtime()),
        }
    }

    pub(super) fn describe(&self, file: &fs::File) -> Result<Info> {
        Ok(self.info(&Metadata::from_file(file)?))
    }

    fn keep_extra_mode(&self, id: u64, mode: u32) {
        match mode & !(DMDIR | 0o777) {
            0 => self.0.extra_modes.lock().remove(&id),
            extra => self.0.extra_modes.lock().insert(id, extra),
        };
    }

    /// Opens a regular file. A FIFO or a device could block the PPE, or act on being opened.
    pub(super) fn open_regular(&self, path: &str, options: &mut OpenOptions) -> Result<fs::File> {
        if self.0.root.metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(Error::UNSUPPORTED);
        }
        let file = self.0.root.open_with(path, options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY))?;
        if file.metadata()?.is_file() { Ok(file.into_std()) } else { Err(Error::UNSUPPORTED) }
    }

    fn open_with(&self, path: &str, options: &mut OpenOptions, access: Access) -> Result<Open> {
        self.close_unused();
        let file = self.open_regular(path, options.read(access.read).write(access.modifies()))?;
        let id = self.describe(&file)?.id;
        // A descriptor of its own makes appending atomic against other processes too.
        let appender = access.append && access.write;
        let appender = appender.then(|| self.open_regular(path, OpenOptions::new().append(true)).ok());
        let mut regions = self.0.regions.lock();
        let (region, bytes) = regions.entry(id).or_insert_with(|| {
            let bytes = HostFile::new(self.0.max_growth);
            (Region::new(path, bytes.clone()), bytes)
        });
        bytes.offer(file, access.read, access.modifies());
        let (region, bytes) = (region.clone(), bytes.clone());
        Ok(Open { host: self.clone(), region, bytes, access, appender: appender.flatten() })
    }

    fn close_unused(&self) {
        self.0.regions.lock().retain(|_, (region, _)| !region.is_unique());
    }
}

impl Device for Host {
    fn stat(&self, path: &str) -> Result<Info> {
        Ok(self.info(&self.0.root.metadata(relative(path))?))
    }

    fn list(&self, path: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in self.0.root.read_dir(relative(path))? {
            // 9P names are UTF-8.
            names.extend(entry?.file_name().into_string().ok());
        }
        names.sort_unstable();
        Ok(names)
    }

    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>> {
        Ok(Box::new(self.open_with(path, OpenOptions::new().truncate(access.truncate), access)?))
    }

    fn create(&mut self, path: &str, mode: u32, access: Access) -> Result<Box<dyn File>> {
        // Creating needs a descriptor that can write.
        let access = Access { truncate: true, ..access };
        let file = self.open_with(path, OpenOptions::new().create_new(true).mode(mode & 0o777), access)?;
        self.keep_extra_mode(file.stat()?.id, mode);
        Ok(Box::new(file))
    }

    fn create_directory(&mut self, path: &str, mode: u32) -> Result<()> {
        self.0.root.create_dir_with(path, DirBuilder::new().mode(mode & 0o777))?;
        self.keep_extra_mode(self.stat(path)?.id, mode);
        Ok(())
    }

    fn remove(&mut self, path: &str) -> Result<()> {
        let metadata = self.0.root.symlink_metadata(path)?;
        if metadata.is_dir() { self.0.root.remove_dir(path) } else { self.0.root.remove_file(path) }?;
        self.keep_extra_mode(self.id(&metadata), 0);
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str) -> Result<()> {
        let ((parent, from), (_, to)) = (split(from), split(to));
        let parent = self.0.root.open_dir(relative(parent))?;
        #[cfg(any(target_os = "linux", target_os = "macos"))]
        match rustix::fs::renameat_with(&parent, from, &parent, to, rustix::fs::RenameFlags::NOREPLACE) {
            // Not every file system can refuse to overwrite.
            Err(rustix::io::Errno::INVAL | rustix::io::Errno::NOSYS | rustix::io::Errno::NOTSUP) => {}
            result => return Ok(result.map_err(io::Error::from)?),
        }
        if parent.symlink_metadata(to).is_ok() {
            return Err(Error::EXISTS);
        }
        Ok(parent.rename(from, &parent, to)?)
    }

    fn change(&mut self, path: &str, changes: Changes) -> Result<()> {
        let path = relative(path);
        let metadata = self.0.root.metadata(path)?;
        if !metadata.is_file() && !metadata.is_dir() {
            return Err(Error::UNSUPPORTED);
        }
        if let Some(length) = changes.length {
            let bytes = HostFile::new(self.0.max_growth);
            bytes.offer(self.open_regular(path, OpenOptions::new().write(true))?, false, true);
            bytes.resize(length)?;
        }
        if changes.accessed.is_some() || changes.modified.is_some() {
            let time = |seconds: u32| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into());
            let mut times = FileTimes::new();
            times = changes.accessed.map_or(times, |seconds| times.set_accessed(time(seconds)));
            times = changes.modified.map_or(times, |seconds| times.set_modified(time(seconds)));
            let file =
                self.0.root.open_with(path, OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK));
            file?.into_std().set_times(times)?;
        }
        if let Some(mode) = changes.mode {
            self.0.root.set_permissions(path, Permissions::from_mode(mode & 0o777))?;
            self.keep_extra_mode(self.id(&metadata), mode);
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.close_unused();
    }
}

struct Open {
    host: Host,
    region: Region,
    bytes: HostFile,
    access: Access,
    appender: Option<fs::File>,
}

impl File for Open {
    fn stat(&self) -> Result<Info> {
        self.host.describe(self.bytes.descriptor()?)
    }

    fn read(&mut self, offset: u64, count: usize, reply: &mut Vec<u8>) -> Result<Poll<Stamp>> {
        read_storage(&self.bytes, offset, count, reply)
    }

    fn write(&mut self, offset: u64, data: &[u8], _: &Stamp) -> Result<Poll<()>> {
        match &mut self.appender {
            Some(file) => Ok(Poll::Ready(file.write_all(data)?)),
            None => super::write_storage(&self.bytes, self.access, offset, data),
        }
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }

    fn close(self: Box<Self>, _: &Stamp) {
        drop(self.region);
        self.host.close_unused();
    }
}
