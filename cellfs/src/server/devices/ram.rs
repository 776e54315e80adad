//! `#r`: files and directories in main memory.

use super::{Access, Attributes, DMDIR, Device, Error, File, Info, MAY_EXECUTE, MAY_WRITE, Result};
use super::{read_storage, split, write_storage};
use parking_lot::{Mutex, MutexGuard};
use spe_sim::service::Stamp;
use spe_sim::{MemoryLimit, Region};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::Poll;

/// The memory limit counts only contents, so this bounds what empty files can take.
const MAX_FILES: usize = 1 << 18;

pub(super) struct Ram {
    root: Arc<Node>,
    /// The entries of each directory, by its id.
    directories: BTreeMap<u64, BTreeMap<String, Arc<Node>>>,
    files: usize,
    last_id: u64,
    memory: MemoryLimit,
}

struct Node {
    info: Mutex<Info>,
    /// A directory has none.
    contents: Option<Region>,
}

impl Node {
    /// Its version and time, brought up to date. Direct transfers go past the server, so it finds out
    /// about them only by asking.
    fn current_info(&self) -> MutexGuard<'_, Info> {
        let mut info = self.info.lock();
        if self.contents.as_ref().is_some_and(|region| region.storage().take_changed()) {
            info.touch();
        }
        info
    }

    fn stat(&self) -> Result<Info> {
        let info = *self.current_info();
        let length = self.contents.as_ref().map_or(Ok(0), |region| region.storage().size())?;
        Ok(Info { length, ..info })
    }

    fn id(&self) -> u64 {
        self.info.lock().id
    }

    fn open(self: &Arc<Self>, access: Access) -> Result<Box<dyn File>> {
        let region = self.contents.clone().ok_or(Error::IS_DIRECTORY)?;
        Ok(Box::new(Open { node: self.clone(), region, access }))
    }
}

impl Ram {
    pub(super) fn new(memory: &MemoryLimit) -> Self {
        Self {
            root: Arc::new(Node { info: Mutex::new(Info::new(0, DMDIR | 0o777)), contents: None }),
            directories: BTreeMap::from([(0, BTreeMap::new())]),
            files: 0,
            last_id: 0,
            memory: memory.clone(),
        }
    }

    fn entries(&self, directory: &Node) -> Result<&BTreeMap<String, Arc<Node>>> {
        self.directories.get(&directory.id()).ok_or(Error::NOT_DIRECTORY)
    }

    fn find(&self, path: &str) -> Result<&Arc<Node>> {
        path.split_terminator('/').try_fold(&self.root, |directory, name| {
            let entries = self.entries(directory)?;
            directory.info.lock().permit(MAY_EXECUTE)?;
            entries.get(name).ok_or(Error::NOT_FOUND)
        })
    }

    /// The directory that holds `path`, if its entries may be changed.
    fn writable_parent(&self, path: &str) -> Result<&Node> {
        let parent = self.find(split(path).0)?;
        parent.info.lock().permit(MAY_WRITE | MAY_EXECUTE)?;
        Ok(parent)
    }

    /// The entries among which `path` belongs, about to be changed.
    fn siblings(&mut self, path: &str) -> Result<&mut BTreeMap<String, Arc<Node>>> {
        let parent = self.writable_parent(path)?;
        parent.info.lock().touch();
        self.directories.get_mut(&parent.id()).ok_or(Error::NOT_DIRECTORY)
    }

    fn add(&mut self, path: &str, mode: u32, contents: Option<Region>) -> Result<Arc<Node>> {
        if self.files == MAX_FILES {
            return Err(Error::NO_SPACE);
        }
        self.last_id += 1;
        let node = Arc::new(Node { info: Mutex::new(Info::new(self.last_id, mode)), contents });
        self.siblings(path)?.insert(split(path).1.into(), node.clone());
        self.files += 1;
        Ok(node)
    }
}

impl Device for Ram {
    fn stat(&self, path: &str) -> Result<Info> {
        self.find(path)?.stat()
    }

    fn list(&self, path: &str) -> Result<Vec<String>> {
        Ok(self.entries(self.find(path)?)?.keys().cloned().collect())
    }

    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>> {
        let node = self.find(path)?;
        node.info.lock().permit(access.rights())?;
        let file = node.open(access)?;
        if access.truncate {
            file.resize(0)?;
        }
        Ok(file)
    }

    fn create(&mut self, path: &str, mode: u32, access: Access) -> Result<Box<dyn File>> {
        self.add(path, mode, Some(Region::in_memory(path, &self.memory)))?.open(access)
    }

    fn create_directory(&mut self, path: &str, mode: u32) -> Result<()> {
        let id = self.add(path, mode, None)?.id();
        self.directories.insert(id, BTreeMap::new());
        Ok(())
    }

    fn remove(&mut self, path: &str) -> Result<()> {
        let id = self.find(path)?.id();
        self.writable_parent(path)?;
        if self.directories.get(&id).is_some_and(|entries| !entries.is_empty()) {
            return Err(Error::NOT_EMPTY);
        }
        self.directories.remove(&id);
        self.siblings(path)?.remove(split(path).1);
        self.files -= 1;
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str, _: bool) -> Result<()> {
        self.writable_parent(from)?;
        let is_directory = |path: &str| self.find(path).map(|node| node.contents.is_none());
        match (is_directory(from)?, is_directory(to)) {
            (false, Ok(true)) => return Err(Error::IS_DIRECTORY),
            (true, Ok(false)) => return Err(Error::NOT_DIRECTORY),
            (_, Ok(_)) => self.remove(to)?,
            (_, Err(_)) => {}
        }
        let entries = self.siblings(from)?;
        let node = entries.remove(split(from).1).ok_or(Error::NOT_FOUND)?;
        entries.insert(split(to).1.into(), node);
        Ok(())
    }

    fn change(&mut self, path: &str, wanted: Attributes) -> Result<()> {
        self.find(path)?.current_info().apply(wanted);
        Ok(())
    }
}

struct Open {
    node: Arc<Node>,
    region: Region,
    access: Access,
}

impl File for Open {
    fn stat(&self) -> Result<Info> {
        self.node.stat()
    }

    fn read(&mut self, offset: u64, count: usize, reply: &mut Vec<u8>) -> Result<Poll<Stamp>> {
        read_storage(self.region.storage(), offset, count, reply)
    }

    fn write(&mut self, offset: u64, data: &[u8], _: &Stamp) -> Result<Poll<()>> {
        let written = write_storage(self.region.storage(), self.access, offset, data)?;
        drop(self.node.current_info());
        Ok(written)
    }

    fn change(&self, wanted: Attributes) -> Result<()> {
        self.node.current_info().apply(wanted);
        Ok(())
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }

    /// As with a mapped file, the time of direct writes is at the latest that of the close.
    fn close(self: Box<Self>, _: &Stamp) {
        drop(self.node.current_info());
    }
}
