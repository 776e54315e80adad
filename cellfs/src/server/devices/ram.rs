//! `#r`: files and directories in main memory.

use super::{Access, Changes, DMDIR, Device, Error, File, Info, Result, read_storage, split, write_storage};
use parking_lot::Mutex;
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
    fn stat(&self) -> Result<Info> {
        let length = self.contents.as_ref().map_or(Ok(0), |region| region.storage().size())?;
        Ok(Info { length, ..*self.info.lock() })
    }

    fn id(&self) -> u64 {
        self.info.lock().id
    }

    fn resize(&self, length: u64) -> Result<()> {
        self.contents.as_ref().ok_or(Error::IS_DIRECTORY)?.storage().resize(length)?;
        self.info.lock().touch();
        Ok(())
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
        path.split_terminator('/')
            .try_fold(&self.root, |node, name| self.entries(node)?.get(name).ok_or(Error::NOT_FOUND))
    }

    /// The entries among which `path` belongs, about to be changed.
    fn siblings(&mut self, path: &str) -> Result<&mut BTreeMap<String, Arc<Node>>> {
        let parent = self.find(split(path).0)?;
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
        node.info.lock().permit(access)?;
        if access.truncate {
            node.resize(0)?;
        }
        node.open(access)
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
        if self.directories.get(&id).is_some_and(|entries| !entries.is_empty()) {
            return Err(Error::NOT_EMPTY);
        }
        self.directories.remove(&id);
        self.siblings(path)?.remove(split(path).1);
        self.files -= 1;
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str) -> Result<()> {
        let entries = self.siblings(from)?;
        let node = entries.remove(split(from).1).ok_or(Error::NOT_FOUND)?;
        entries.insert(split(to).1.into(), node);
        Ok(())
    }

    fn change(&mut self, path: &str, changes: Changes) -> Result<()> {
        let node = self.find(path)?;
        if let Some(length) = changes.length {
            node.info.lock().permit(Access { write: true, ..Access::default() })?;
            node.resize(length)?;
        }
        node.info.lock().apply(changes);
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
        self.node.info.lock().touch();
        Ok(written)
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }
}
