//! `#R`: the host's files, with every change kept in memory.
//!
//! As in a private mapping, a page is copied when it is first written, and the others go on
//! showing the host's file.

use super::host::Host;
use super::host_file::HostFile;
use super::{Access, Changes, Device, Error, File, Info, Result, read_storage, write_storage};
use cap_std::fs::OpenOptions;
use parking_lot::{Mutex, RwLock};
use spe_sim::service::Stamp;
use spe_sim::{MemoryLimit, Region, Storage};
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io;
use std::sync::Arc;
use std::task::Poll;

const PAGE: u64 = 4096;

/// Clones are the same device.
#[derive(Clone)]
pub(super) struct Private {
    host: Host,
    /// The files that are in use or have been changed, by id.
    files: Arc<Mutex<BTreeMap<u64, (Region, Overlay)>>>,
    memory: MemoryLimit,
}

impl Private {
    pub(super) fn new(host: Host, memory: &MemoryLimit) -> Self {
        Self { host, files: Arc::default(), memory: memory.clone() }
    }

    fn load(&self, path: &str) -> Result<(Region, Overlay)> {
        self.close_unused();
        let file = self.host.open_regular(path, OpenOptions::new().read(true))?;
        let mut files = self.files.lock();
        let entry = files.entry(self.host.describe(&file)?.id).or_insert_with(|| {
            let base = HostFile::new(self.memory.bytes());
            base.offer(file, true, false);
            let edits =
                Edits { pages: BTreeMap::new(), visible: u64::MAX, floor: 0, memory: self.memory.clone() };
            let overlay = Overlay { base, edits: Arc::new(RwLock::new(edits)) };
            (Region::new(path, overlay.clone()), overlay)
        });
        Ok(entry.clone())
    }

    fn close_unused(&self) {
        self.files.lock().retain(|_, (region, overlay)| !region.is_unique() || overlay.is_edited());
    }

    fn with_private_length(&self, info: Info) -> Info {
        let files = self.files.lock();
        let length = files.get(&info.id).map_or(info.length, |(_, file)| file.edits.read().size(info.length));
        Info { length, ..info }
    }
}

impl Device for Private {
    fn stat(&self, path: &str) -> Result<Info> {
        Ok(self.with_private_length(self.host.stat(path)?))
    }

    fn list(&self, path: &str) -> Result<Vec<String>> {
        self.host.list(path)
    }

    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>> {
        let (region, overlay) = self.load(path)?;
        if access.truncate {
            overlay.resize(0)?;
        }
        Ok(Box::new(Open { device: self.clone(), region, overlay, access }))
    }

    /// Linux sets the time along with the length, so that is accepted and ignored.
    fn change(&mut self, path: &str, changes: Changes) -> Result<()> {
        match changes {
            Changes { length: Some(length), mode: None, .. } => Ok(self.load(path)?.1.resize(length)?),
            _ => Err(Error::READ_ONLY),
        }
    }

    fn reset(&mut self) {
        self.close_unused();
    }
}

struct Open {
    device: Private,
    region: Region,
    overlay: Overlay,
    access: Access,
}

impl File for Open {
    fn stat(&self) -> Result<Info> {
        Ok(self.device.with_private_length(self.device.host.describe(self.overlay.base.descriptor()?)?))
    }

    fn read(&mut self, offset: u64, count: usize, reply: &mut Vec<u8>) -> Result<Poll<Stamp>> {
        read_storage(&self.overlay, offset, count, reply)
    }

    fn write(&mut self, offset: u64, data: &[u8], _: &Stamp) -> Result<Poll<()>> {
        write_storage(&self.overlay, self.access, offset, data)
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }

    fn close(self: Box<Self>, _: &Stamp) {
        drop(self.region);
        self.device.close_unused();
    }
}

#[derive(Clone)]
struct Overlay {
    base: HostFile,
    edits: Arc<RwLock<Edits>>,
}

struct Edits {
    /// The copied pages, by the offset of their first byte.
    pages: BTreeMap<u64, Box<[u8]>>,
    /// The host's bytes from here on were truncated away.
    visible: u64,
    /// The file is at least this long, whatever happens to the host's.
    floor: u64,
    memory: MemoryLimit,
}

impl Edits {
    fn size(&self, host_size: u64) -> u64 {
        host_size.min(self.visible).max(self.floor)
    }

    /// Makes the copied pages hold nothing from `end` on.
    fn clear_from(&mut self, end: u64) {
        self.memory.refund(self.pages.split_off(&end).len() as u64 * PAGE);
        if let Some(page) = self.pages.get_mut(&(end - end % PAGE)) {
            page[(end % PAGE) as usize..].fill(0);
        }
    }

    /// Gets ready for a file of `size` bytes to reach `end`, with zeros in between.
    fn extend(&mut self, size: u64, end: u64) -> io::Result<()> {
        if end.saturating_sub(size) > self.memory.bytes() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        if end > size {
            self.clear_from(size);
        }
        Ok(())
    }
}

impl Drop for Edits {
    fn drop(&mut self) {
        self.clear_from(0);
    }
}

impl Overlay {
    fn is_edited(&self) -> bool {
        let edits = self.edits.read();
        edits.floor > 0 || edits.visible < u64::MAX
    }

    /// Reads the host's bytes, as far as they are `visible`.
    fn read_base(&self, visible: u64, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = visible.saturating_sub(offset).min(buffer.len() as u64) as usize;
        self.base.read_at(&mut buffer[..count], offset)
    }
}

impl Storage for Overlay {
    fn size(&self) -> io::Result<u64> {
        Ok(self.edits.read().size(self.base.size()?))
    }

    fn resize(&self, size: u64) -> io::Result<()> {
        let mut edits = self.edits.write();
        let old = edits.size(self.base.size()?);
        edits.extend(old, size)?;
        edits.clear_from(size);
        edits.visible = edits.visible.min(size).min(old);
        edits.floor = size;
        Ok(())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let edits = self.edits.read();
        let from_host = self.read_base(edits.visible, buffer, offset)?;
        let count = from_host.max(edits.floor.saturating_sub(offset).min(buffer.len() as u64) as usize);
        buffer[from_host..count].fill(0);
        let end = offset + count as u64;
        for (&start, page) in edits.pages.range(offset - offset % PAGE..end) {
            let (from, to) = (start.max(offset), end.min(start + PAGE));
            buffer[(from - offset) as usize..(to - offset) as usize]
                .copy_from_slice(&page[(from - start) as usize..(to - start) as usize]);
        }
        Ok(count)
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        if data.is_empty() {
            return Ok(());
        }
        let edits = &mut *self.edits.write();
        let end = offset.saturating_add(data.len() as u64);
        if end > edits.floor {
            edits.extend(edits.size(self.base.size()?), end)?;
        }
        // Every page is copied before any is changed, so a write that does not fit changes nothing.
        let first = offset - offset % PAGE;
        let missing = end.div_ceil(PAGE) - first / PAGE - edits.pages.range(first..end).count() as u64;
        edits.memory.charge(missing * PAGE)?;
        edits.memory.refund(missing * PAGE);
        for start in (first..end).step_by(PAGE as usize) {
            if let Entry::Vacant(slot) = edits.pages.entry(start) {
                let mut page = vec![0; PAGE as usize];
                self.read_base(edits.visible, &mut page, start)?;
                edits.memory.charge(PAGE)?;
                slot.insert(page.into());
            }
        }
        for (&start, page) in edits.pages.range_mut(first..end) {
            let (from, to) = (start.max(offset), end.min(start + PAGE));
            page[(from - start) as usize..(to - start) as usize]
                .copy_from_slice(&data[(from - offset) as usize..(to - offset) as usize]);
        }
        edits.floor = edits.floor.max(end);
        Ok(())
    }
}
