//! `#u` and `#U`: the host's files beneath one directory.
//!
//! The two are the same here; an SPE chooses whether to go through the PPE. Every path resolves
//! beneath an open directory, so no link leads out of it, even one swapped in at the last moment.

mod attributes;
mod bytes;
mod identity;
mod notes;

pub(super) use bytes::HostBytes;

use super::{
    Access, Attributes, DMDIR, Device, Error, File, Info, Result, read_storage, split, write_storage,
};
use attributes::Target;
use cap_std::fs::{Dir, DirBuilder, DirBuilderExt, MetadataExt, OpenOptions, OpenOptionsExt};
use identity::{Identified, Identifier};
use notes::Notes;
use parking_lot::Mutex;
use spe_sim::service::Stamp;
use spe_sim::{MemoryLimit, Region, Storage};
use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::task::Poll;

/// Clones are the same device.
#[derive(Clone)]
pub(super) struct Host(Arc<Shared>);

struct Shared {
    root: Dir,
    root_path: PathBuf,
    identifier: Identifier,
    max_growth: u64,
    /// One region for each file in use, by id, so that the race checker sees one file.
    regions: Mutex<BTreeMap<u64, (Region, HostBytes)>>,
    /// Locked after `regions`, by whoever needs both.
    notes: Mutex<Notes>,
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
            identifier: Identifier::for_root(&root),
            root,
            root_path: path.into(),
            max_growth: memory.bytes(),
            regions: Mutex::default(),
            notes: Mutex::default(),
        })))
    }

    /// Lets `--seeds` and sweeps start every run from the same files.
    fn before_changing(&self, path: &str) {
        crate::trial::before_changing(&self.0.root_path.join(path));
    }

    fn identify(&self, path: &str) -> io::Result<Identified> {
        self.0.identifier.at(&self.0.root, relative(path))
    }

    fn info(&self, Identified { metadata, id, .. }: &Identified) -> Info {
        let (regions, mut notes) = (self.0.regions.lock(), self.0.notes.lock());
        if regions.get(id).is_some_and(|(_, bytes)| bytes.take_changed()) {
            notes.count_change(*id);
        }
        let mut version = DefaultHasher::new();
        (metadata.mtime(), metadata.mtime_nsec(), metadata.len()).hash(&mut version);
        let seconds = |time: i64| time.clamp(0, u32::MAX.into()) as u32;
        Info {
            id: *id,
            version: (version.finish() as u32).wrapping_add(notes.change_count(*id)),
            mode: metadata.mode() & 0o777 | notes.extra_mode(*id) | if metadata.is_dir() { DMDIR } else { 0 },
            length: if metadata.is_file() { metadata.len() } else { 0 },
            accessed: seconds(metadata.atime()),
            modified: seconds(metadata.mtime()),
            broken_link: None,
        }
    }

    pub(super) fn describe(&self, file: &fs::File) -> Result<Info> {
        Ok(self.info(&self.0.identifier.of(file)?))
    }

    fn set_attributes(&self, target: Target<'_>, file: Identified, wanted: Attributes) -> Result<()> {
        if !file.metadata.is_file() && !file.metadata.is_dir() {
            return Err(Error::UNSUPPORTED);
        }
        target.set(&file.metadata, wanted)?;
        if let Some(mode) = wanted.mode {
            self.0.notes.lock().keep_mode(file, mode);
        }
        Ok(())
    }

    /// Gives a new version to the directory in which `path` has come or gone.
    fn count_entry_change(&self, path: &str) {
        if let Ok(directory) = self.identify(split(path).0) {
            self.0.notes.lock().count_change(directory.id);
        }
    }

    /// The id of the file that will be gone if the name `path` goes.
    fn last_name_of(&self, path: &str) -> Option<u64> {
        let entry = self.0.root.symlink_metadata(path).ok()?;
        let is_last = entry.is_dir() || entry.is_file() && entry.nlink() == 1;
        is_last.then(|| self.identify(path).ok()).flatten().map(|file| file.id)
    }

    /// Unlike `Dir::read_dir`, this needs no right to search the directory.
    fn open_directory(&self, path: &str) -> Result<cap_std::fs::File> {
        Ok(self
            .0
            .root
            .open_with(relative(path), OpenOptions::new().read(true).custom_flags(libc::O_DIRECTORY))?)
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
        if access.modifies() {
            self.before_changing(path);
        }
        let file = self.open_regular(path, options.read(access.read).write(access.modifies()))?;
        let id = self.describe(&file)?.id;
        // A descriptor of its own makes appending atomic against other processes too.
        let appender = access.append && access.write;
        let appender = appender.then(|| self.open_regular(path, OpenOptions::new().append(true)).ok());
        let mut regions = self.0.regions.lock();
        let (region, bytes) = regions.entry(id).or_insert_with(|| {
            let bytes = HostBytes::new(self.0.max_growth);
            (Region::new(path, bytes.clone()), bytes)
        });
        bytes.offer(file, access.read, access.modifies());
        if access.truncate {
            bytes.mark_changed();
        }
        let (region, bytes) = (region.clone(), bytes.clone());
        Ok(Open { host: self.clone(), region, bytes, access, appender: appender.flatten() })
    }

    fn close_unused(&self) {
        for (id, (_, bytes)) in self.0.regions.lock().extract_if(.., |_, (region, _)| region.is_unique()) {
            if bytes.take_changed() {
                self.0.notes.lock().count_change(id);
            }
        }
    }
}

/// Renames within `directory`, and fails if the new name is taken.
fn rename_to_free_name(directory: &Dir, from: &str, to: &str) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    match rustix::fs::renameat_with(directory, from, directory, to, rustix::fs::RenameFlags::NOREPLACE) {
        // Not every file system can refuse to overwrite.
        Err(rustix::io::Errno::INVAL | rustix::io::Errno::NOSYS | rustix::io::Errno::NOTSUP) => {}
        result => return Ok(result?),
    }
    if directory.symlink_metadata(to).is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    directory.rename(from, directory, to)
}

impl Device for Host {
    fn stat(&self, path: &str) -> Result<Info> {
        let error = match self.identify(path) {
            Ok(file) => return Ok(self.info(&file)),
            Err(error) => Error::from(error),
        };
        let link = self.0.root.symlink_metadata(relative(path)).ok().filter(|entry| entry.is_symlink());
        let info = self.info(&Identified::by_number(link.ok_or(error)?));
        Ok(Info { mode: 0o666, broken_link: Some(error), ..info })
    }

    fn permit_listing(&self, path: &str) -> Result<()> {
        self.open_directory(path).map(drop)
    }

    fn list(&self, path: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in rustix::fs::Dir::new(self.open_directory(path)?).map_err(io::Error::from)? {
            let entry = entry.map_err(io::Error::from)?;
            // 9P names are UTF-8.
            let name = entry.file_name().to_str().ok().filter(|name| !matches!(*name, "." | ".."));
            names.extend(name.map(String::from));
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
        self.0.notes.lock().keep_mode(self.0.identifier.of(file.bytes.descriptor()?)?, mode);
        self.count_entry_change(path);
        Ok(Box::new(file))
    }

    fn create_directory(&mut self, path: &str, mode: u32) -> Result<()> {
        self.before_changing(path);
        self.0.root.create_dir_with(path, DirBuilder::new().mode(mode & 0o777))?;
        self.0.notes.lock().keep_mode(self.identify(path)?, mode);
        self.count_entry_change(path);
        Ok(())
    }

    fn remove(&mut self, path: &str) -> Result<()> {
        self.before_changing(path);
        let (root, gone) = (&self.0.root, self.last_name_of(path));
        if root.symlink_metadata(path)?.is_dir() { root.remove_dir(path) } else { root.remove_file(path) }?;
        gone.inspect(|&id| self.0.notes.lock().forget(id));
        self.count_entry_change(path);
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str, replace: bool) -> Result<()> {
        let ((parent, old), (_, new)) = (split(from), split(to));
        let parent = self.0.root.open_dir(relative(parent))?;
        if replace {
            let gone = self.last_name_of(to);
            parent.rename(old, &parent, new)?;
            gone.inspect(|&id| self.0.notes.lock().forget(id));
        } else {
            rename_to_free_name(&parent, old, new)?;
        }
        self.count_entry_change(to);
        Ok(())
    }

    fn change(&mut self, path: &str, wanted: Attributes) -> Result<()> {
        self.before_changing(path);
        self.set_attributes(Target::Beneath(&self.0.root, relative(path)), self.identify(path)?, wanted)
    }

    fn is_beneath_link(&self, path: &str) -> bool {
        let is_link = |end: usize| self.0.root.symlink_metadata(&path[..end]).is_ok_and(|it| it.is_symlink());
        path.match_indices('/').any(|(end, _)| is_link(end))
    }

    fn reset(&mut self) {
        self.close_unused();
    }
}

struct Open {
    host: Host,
    region: Region,
    bytes: HostBytes,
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
            Some(file) => {
                self.bytes.mark_changed();
                Ok(Poll::Ready(file.write_all(data)?))
            }
            None => write_storage(&self.bytes, self.access, offset, data),
        }
    }

    fn change(&self, wanted: Attributes) -> Result<()> {
        let file = self.bytes.descriptor()?;
        self.host.set_attributes(Target::Open(file), self.host.0.identifier.of(file)?, wanted)
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }

    fn close(self: Box<Self>, _: &Stamp) {
        drop(self.region);
        self.host.close_unused();
    }
}

/// The way of file systems that have no handles, which the machine under test may well have.
#[test]
fn without_handles_a_new_file_still_inherits_nothing() {
    let root = tempfile::tempdir().unwrap();
    let mut host = Host::new(root.path(), &MemoryLimit::new(0)).unwrap();
    Arc::get_mut(&mut host.0).unwrap().identifier.uses_handles = false;
    let mode = crate::protocol::bits::DMAPPEND | 0o600;
    host.create("log", mode, Access::WRITE).unwrap().close(&Stamp::default());
    assert_eq!(host.stat("log").unwrap().mode, mode);
    fs::remove_file(root.path().join("log")).unwrap();
    fs::write(root.path().join("new"), "").unwrap();
    assert_eq!(host.stat("new").unwrap().mode & !0o777, 0);
}
