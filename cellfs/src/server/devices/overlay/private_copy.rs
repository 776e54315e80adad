//! One host file with the changes that `#R` has made to it.
//!
//! As in a private mapping, a page is copied when it is first written, and the others go on
//! showing the host's file.

use crate::server::devices::host::HostBytes;
use crate::server::devices::{Attributes, Info, now};
use parking_lot::RwLock;
use spe_sim::{MemoryLimit, Storage};
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

const PAGE: u64 = 4096;

/// Clones are the same copy.
#[derive(Clone)]
pub(super) struct PrivateCopy {
    base: HostBytes,
    edits: Arc<RwLock<Edits>>,
}

struct Edits {
    /// The copied pages, by the offset of their first byte.
    pages: BTreeMap<u64, Box<[u8]>>,
    /// The host's bytes from here on were truncated away.
    visible: u64,
    /// The file is at least this long, whatever happens to the host's.
    floor: u64,
    /// Those that differ from the host's.
    attributes: Attributes,
    change_count: u32,
    memory: MemoryLimit,
}

impl Edits {
    fn size(&self, host_size: u64) -> u64 {
        host_size.min(self.visible).max(self.floor)
    }

    fn touch(&mut self) {
        self.change_count = self.change_count.wrapping_add(1);
        self.attributes.modified = Some(now());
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

impl PrivateCopy {
    pub fn new(file: File, memory: &MemoryLimit) -> Self {
        let base = HostBytes::new(memory.bytes());
        base.offer(file, true, false);
        let edits = Edits {
            pages: BTreeMap::new(),
            visible: u64::MAX,
            floor: 0,
            attributes: Attributes::default(),
            change_count: 0,
            memory: memory.clone(),
        };
        Self { base, edits: Arc::new(RwLock::new(edits)) }
    }

    pub fn host_file(&self) -> io::Result<&File> {
        self.base.descriptor()
    }

    /// Whether it differs from the host's file.
    pub fn is_edited(&self) -> bool {
        self.edits.read().attributes != Attributes::default()
    }

    /// Whether the host's file has lost its last name, so that nobody can open this again.
    pub fn is_orphan(&self) -> bool {
        self.host_file().and_then(File::metadata).is_ok_and(|file| file.nlink() == 0)
    }

    /// Turns what the host says of its file into what holds for this copy.
    pub fn amend(&self, mut info: Info) -> Info {
        let edits = self.edits.read();
        info.apply(edits.attributes);
        Info {
            length: edits.size(info.length),
            version: info.version.wrapping_add(edits.change_count),
            ..info
        }
    }

    pub fn change(&self, wanted: Attributes) {
        let own = &mut self.edits.write().attributes;
        *own = Attributes {
            mode: wanted.mode.or(own.mode),
            accessed: wanted.accessed.or(own.accessed),
            modified: wanted.modified.or(own.modified),
        };
    }

    /// Reads the host's bytes, as far as they are `visible`.
    fn read_base(&self, visible: u64, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = visible.saturating_sub(offset).min(buffer.len() as u64) as usize;
        self.base.read_at(&mut buffer[..count], offset)
    }
}

impl Storage for PrivateCopy {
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
        edits.touch();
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
        edits.touch();
        Ok(())
    }
}
