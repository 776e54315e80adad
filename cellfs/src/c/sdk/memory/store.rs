//! A context's local store: one copy of an SPU's program with its heap and its stack, in a slot of low addresses.
//!
//! The host's code and frames are larger than an SPU's, so a slot is larger than a local store, and what the
//! program uses is counted apart from it. Its bytes are those of a file in memory, which windows show too.
#![allow(unsafe_code)]

use super::heap::Heap;
use super::layout::{PAGE, WINDOW_SIZE};
use super::mapping::{self, Mapping, READ_WRITE, Source, ZEROS};
use crate::Result;
use crate::c::loader::Instance;
use crate::c::sdk::image::Linked;
use parking_lot::Mutex;
use spe_sim::{Region, Storage};
use std::fs::File;
use std::ops::Range;
use std::sync::Arc;
use std::{io, ptr, slice};

/// What the emulator and libc use beneath the program's own frames, and more.
const SPARE_STACK: usize = 512 << 10;

pub struct Store {
    pub instance: Arc<Instance>,
    pub linked: Arc<Linked>,
    pub slot: Range<usize>,
    pub heap: Mutex<Heap>,
    pub stack: Range<usize>,
    /// The heap, a guard and the stack.
    rest: Mapping,
    file: File,
    /// It is dropped last, so once it is gone the slot's addresses are free.
    pub claim: Arc<()>,
}

impl Store {
    /// The size of a slot for a program of `span` bytes.
    pub fn slot_size(span: usize, local_store: usize) -> usize {
        (span + 3 * PAGE + 4 * local_store + SPARE_STACK).next_power_of_two().max(2 << 20)
    }

    /// # Safety
    ///
    /// The program is native code, and must keep the rules of C. It was linked for the start of `slot`.
    pub unsafe fn load(linked: Arc<Linked>, slot: Range<usize>, local_store: usize) -> Result<Self> {
        // SAFETY: passed on to the caller.
        let instance = Arc::new(unsafe { Instance::load(&linked.image) }?);
        if instance.bias() != 0 {
            return Err(mapping::taken(slot.start));
        }
        let (file, page) = (mapping::memory_file(slot.len())?, host_page());
        for (bytes, is_writable) in &linked.segments {
            // SAFETY: loading has mapped the segment, and no code of it has run.
            let contents = unsafe {
                slice::from_raw_parts(ptr::with_exposed_provenance::<u8>(bytes.start), bytes.len())
            };
            std::os::unix::fs::FileExt::write_all_at(&file, contents, (bytes.start - slot.start) as u64)?;
            let pages = bytes.start / page * page..bytes.end.next_multiple_of(page);
            if *is_writable {
                // SAFETY: these pages are the program's, and keep their contents.
                unsafe {
                    mapping::replace(&pages, READ_WRITE, Source::shared(&file, pages.start - slot.start))
                }?;
            }
        }
        let heap_start = linked.end.next_multiple_of(PAGE);
        let rest = Mapping::new(heap_start..slot.end, Source::shared(&file, heap_start - slot.start))?;
        let stack = slot.end - (2 * local_store + SPARE_STACK).next_multiple_of(PAGE)..slot.end;
        rest.replace(&(stack.start - PAGE..stack.start), libc::PROT_NONE, ZEROS)?;
        let heap = Mutex::new(Heap::new(heap_start..stack.start - PAGE));
        Ok(Self { instance, linked, slot, heap, stack, rest, file, claim: Arc::default() })
    }

    /// Whether the program has these bytes, and may change them if `writes`.
    #[inline]
    pub fn allows(&self, bytes: &Range<usize>, writes: bool) -> bool {
        let is_inside = |part: Range<usize>| part.start <= bytes.start && bytes.end <= part.end;
        is_inside(self.stack.clone())
            || is_inside(self.rest.range().start..self.stack.start - PAGE)
            || self.linked.allows(bytes, writes)
    }

    /// Lends the bytes, if the program [has](Self::allows) them. `lend` changes them only if `writes`.
    #[inline]
    pub fn with_bytes<T>(
        &self,
        bytes: &Range<usize>,
        writes: bool,
        lend: impl FnOnce(&mut [u8]) -> T,
    ) -> Option<T> {
        let start = ptr::with_exposed_provenance_mut(bytes.start);
        // SAFETY: the bytes are mapped, and no Rust value lives in the program's data. Its code does not run
        // while we serve its SPE.
        self.allows(bytes, writes).then(|| lend(unsafe { slice::from_raw_parts_mut(start, bytes.len()) }))
    }

    /// The store as other cores' transfers reach it. An offset in it is one from the start of the slot.
    pub fn region(&self, spe: usize, name: &str) -> Result<Region> {
        let view = Mapping::new(0..self.slot.len(), Source::shared(&self.file, 0))?;
        Ok(Region::in_local_store(
            spe,
            name,
            View { view, linked: self.linked.clone(), slot: self.slot.start },
        ))
    }
}

fn host_page() -> usize {
    // SAFETY: the call touches no memory.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

struct View {
    view: Mapping,
    linked: Arc<Linked>,
    slot: usize,
}

impl View {
    fn address(&self, offset: u64, count: usize) -> io::Result<usize> {
        let range = self.view.range();
        let fits = offset.saturating_add(count as u64) <= range.len() as u64;
        fits.then(|| range.start + offset as usize)
            .ok_or_else(|| io::Error::other("that passes the end of the local store"))
    }
}

impl Storage for View {
    fn size(&self) -> io::Result<u64> {
        Ok(self.view.range().len() as u64)
    }

    fn resize(&self, _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        // SAFETY: the bytes are inside the view.
        self.address(offset, buffer.len())
            .map(|address| unsafe { mapping::load(address, buffer) })
            .map(|()| buffer.len())
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        // SAFETY: the bytes are inside the view.
        self.address(offset, data.len()).map(|address| unsafe { mapping::store(address, data) })
    }

    fn part_at(&self, offset: u64) -> Option<(String, u64)> {
        let variable = self.linked.image.debug().static_at(self.slot + offset as usize)?;
        Some((
            format!("`{}` in a local store", variable.name.as_ref()?),
            (variable.bytes.start - self.slot) as u64,
        ))
    }
}

/// The addresses that `spe_ls_area_get` gives for a context.
pub struct Window(Mapping);

impl Window {
    pub fn new(start: usize) -> Result<Self> {
        Mapping::new(start..start + WINDOW_SIZE, ZEROS).map(Self)
    }

    pub fn start(&self) -> usize {
        self.0.range().start
    }

    pub fn show(&self, store: &Store) -> io::Result<()> {
        let size = store.slot.len().min(WINDOW_SIZE);
        let mut copies = self.0.range().clone().step_by(size);
        copies.try_for_each(|start| {
            self.0.replace(&(start..start + size), READ_WRITE, Source::shared(&store.file, 0))
        })
    }
}
