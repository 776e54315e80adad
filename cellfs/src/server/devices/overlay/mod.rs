//! `#R`: the host's files, with every change to them kept in memory. The directories cannot be changed.

mod private_copy;

use super::host::Host;
use super::{Access, Attributes, Device, Error, File, Info, Result, read_storage, write_storage};
use cap_std::fs::OpenOptions;
use parking_lot::Mutex;
use private_copy::PrivateCopy;
use spe_sim::service::Stamp;
use spe_sim::{MemoryLimit, Region, Storage};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::Poll;

/// Clones are the same device.
#[derive(Clone)]
pub(super) struct Overlay {
    host: Host,
    /// The files that are in use or have been changed, by id.
    copies: Arc<Mutex<BTreeMap<u64, (Region, PrivateCopy)>>>,
    memory: MemoryLimit,
}

impl Overlay {
    pub(super) fn new(host: Host, memory: &MemoryLimit) -> Self {
        Self { host, copies: Arc::default(), memory: memory.clone() }
    }

    fn load(&self, path: &str) -> Result<(Region, PrivateCopy)> {
        let file = self.host.open_regular(path, OpenOptions::new().read(true))?;
        let id = self.host.describe(&file)?.id;
        let mut copies = self.copies.lock();
        if !copies.contains_key(&id) {
            copies.retain(|_, (region, copy)| !region.is_unique() || copy.is_edited() && !copy.is_orphan());
        }
        let entry = copies.entry(id).or_insert_with(|| {
            let copy = PrivateCopy::new(file, &self.memory);
            (Region::new(path, copy.clone()), copy)
        });
        Ok(entry.clone())
    }

    fn close_unused(&self) {
        self.copies.lock().retain(|_, (region, copy)| !region.is_unique() || copy.is_edited());
    }
}

impl Device for Overlay {
    fn stat(&self, path: &str) -> Result<Info> {
        let info = self.host.stat(path)?;
        Ok(self.copies.lock().get(&info.id).map_or(info, |(_, copy)| copy.amend(info)))
    }

    fn permit_listing(&self, path: &str) -> Result<()> {
        self.host.permit_listing(path)
    }

    fn list(&self, path: &str) -> Result<Vec<String>> {
        self.host.list(path)
    }

    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>> {
        let (region, copy) = self.load(path)?;
        if access.truncate {
            copy.resize(0)?;
        }
        Ok(Box::new(Open { device: self.clone(), region, copy, access }))
    }

    fn change(&mut self, path: &str, wanted: Attributes) -> Result<()> {
        if self.host.stat(path)?.is_directory() {
            return Err(Error::READ_ONLY);
        }
        self.load(path)?.1.change(wanted);
        Ok(())
    }

    fn reset(&mut self) {
        self.close_unused();
    }
}

struct Open {
    device: Overlay,
    region: Region,
    copy: PrivateCopy,
    access: Access,
}

impl File for Open {
    fn stat(&self) -> Result<Info> {
        Ok(self.copy.amend(self.device.host.describe(self.copy.host_file()?)?))
    }

    fn read(&mut self, offset: u64, count: usize, reply: &mut Vec<u8>) -> Result<Poll<Stamp>> {
        read_storage(&self.copy, offset, count, reply)
    }

    fn write(&mut self, offset: u64, data: &[u8], _: &Stamp) -> Result<Poll<()>> {
        write_storage(&self.copy, self.access, offset, data)
    }

    fn change(&self, wanted: Attributes) -> Result<()> {
        self.copy.change(wanted);
        Ok(())
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }

    fn close(self: Box<Self>, _: &Stamp) {
        drop(self.region);
        self.device.close_unused();
    }
}
