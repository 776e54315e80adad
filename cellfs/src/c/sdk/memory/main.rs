//! Main memory: the PPE's static data and its heap. An offset in it is an address.
#![allow(unsafe_code)]

use super::heap::Heap;
use super::layout::{MAIN, PAGE};
use super::mapping::{self, Mapping, READ_WRITE, Source, ZEROS};
use crate::c::loader::Instance;
use crate::c::sdk::image::Linked;
use crate::{Error, ErrorKind, Pod, Result};
use parking_lot::Mutex;
use spe_sim::{Region, Storage};
use std::ffi::c_int;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, AtomicU8, Ordering};

/// This much past the last block is the program's too, as it would be on a Cell.
const SLACK: usize = 2 * PAGE;

const NOT_OURS: u8 = 0;
const READABLE: u8 = 1;
const WRITABLE: u8 = 2;
/// It is beyond every block so far.
const UNUSED: u8 = 3;

/// The variable or block that an address lies in.
#[derive(Clone)]
pub struct Holder {
    origin: Origin,
    pub bytes: Range<usize>,
}

#[derive(Clone)]
enum Origin {
    Variable(Arc<str>),
    /// The address of the call.
    Allocation(usize),
}

pub struct MainMemory {
    pub heap: Mutex<Heap>,
    arena: Mapping,
    /// What the program may do to each page of the arena.
    pages: Vec<AtomicU8>,
    pub instance: Instance,
    pub linked: Arc<Linked>,
}

impl MainMemory {
    /// # Safety
    ///
    /// The program is native code, and must keep the rules of C.
    pub unsafe fn load(linked: Arc<Linked>) -> Result<Self> {
        let start = linked.end.next_multiple_of(PAGE) + PAGE;
        if start + (128 << 20) > MAIN.end {
            let message =
                "the PPE's static data takes over 1 GiB, and all its memory must fit 32-bit addresses";
            return Err(Error::new(ErrorKind::Limit, message));
        }
        // SAFETY: passed on to the caller.
        let instance = unsafe { Instance::load(&linked.image) }?;
        if instance.bias() != 0 {
            return Err(mapping::taken(MAIN.start));
        }
        let arena = Mapping::new(start..MAIN.end, ZEROS)?;
        arena.prefer_large_pages();
        let pages = (start..MAIN.end).step_by(PAGE).map(|_| AtomicU8::new(UNUSED)).collect();
        Ok(Self { heap: Mutex::new(Heap::new(start..MAIN.end - SLACK)), arena, pages, instance, linked })
    }

    fn pages(&self, bytes: &Range<usize>) -> Option<&[AtomicU8]> {
        let start = self.arena.range().start;
        self.pages.get(bytes.start.checked_sub(start)? / PAGE..bytes.end.checked_sub(start)?.div_ceil(PAGE))
    }

    /// Whether the program has these bytes, and may change them if `writes`.
    #[inline]
    pub fn allows(&self, bytes: &Range<usize>, writes: bool) -> bool {
        let is_allowed = |page: &AtomicU8| {
            (READABLE + u8::from(writes)..=WRITABLE).contains(&page.load(Ordering::Relaxed))
        };
        self.pages(bytes)
            .map_or_else(|| self.linked.allows(bytes, writes), |pages| pages.iter().all(is_allowed))
    }

    fn must_allow(&self, address: usize, count: usize, writes: bool) -> Result<()> {
        let refusal =
            || Error::new(ErrorKind::Rule, format!("the address {address:#x} is not the program's to use"));
        self.allows(&(address..address.saturating_add(count)), writes).then_some(()).ok_or_else(refusal)
    }

    pub fn load_bytes(&self, address: usize, buffer: &mut [u8]) -> Result<()> {
        // SAFETY: the bytes are mapped.
        self.must_allow(address, buffer.len(), false).map(|()| unsafe { mapping::load(address, buffer) })
    }

    pub fn store_bytes(&self, address: usize, data: &[u8]) -> Result<()> {
        // SAFETY: the bytes are the program's, and are mapped for writing.
        self.must_allow(address, data.len(), true).map(|()| unsafe { mapping::store(address, data) })
    }

    pub fn read<T: Pod>(&self, address: usize) -> Result<T> {
        let mut value = T::zeroed();
        self.load_bytes(address, bytemuck::bytes_of_mut(&mut value)).map(|()| value)
    }

    /// The C string at `address`, or its first 4 KiB.
    pub fn read_text(&self, address: usize) -> Result<String> {
        let bytes = (0..4096).map(|index| self.read::<u8>(address.wrapping_add(index)));
        let bytes: Vec<u8> = bytes.take_while(|byte| !matches!(byte, Ok(0))).collect::<Result<_>>()?;
        Ok(String::from_utf8_lossy(&bytes).into())
    }

    /// Does nothing for a null pointer, which is how C declines a result.
    pub fn write<T: Pod>(&self, address: usize, value: T) -> Result<()> {
        if address == 0 { Ok(()) } else { self.store_bytes(address, bytemuck::bytes_of(&value)) }
    }

    /// Changes a word in one step, unless `change` declines. Gives the old value.
    pub fn update_word(&self, address: usize, change: impl FnMut(i32) -> Option<i32>) -> Result<i32> {
        self.must_allow(address, 4, true)?;
        if !address.is_multiple_of(4) {
            return Err(Error::new(
                ErrorKind::Rule,
                format!("an atomic word must be aligned to 4, and {address:#x} is not"),
            ));
        }
        // SAFETY: the word is the program's, mapped and aligned.
        let word = unsafe { AtomicI32::from_ptr(std::ptr::with_exposed_provenance_mut(address)) };
        Ok(word.try_update(Ordering::SeqCst, Ordering::SeqCst, change).unwrap_or_else(|old| old))
    }

    /// As [`Heap::allocate`].
    pub fn allocate(&self, size: usize, alignment: usize) -> Option<(usize, usize)> {
        let (start, used) = self.heap.lock().allocate(size, alignment)?;
        for page in self.pages(&(start..start + size + SLACK)).unwrap_or_default() {
            let _ = page.compare_exchange(UNUSED, WRITABLE, Ordering::Relaxed, Ordering::Relaxed);
        }
        Some((start, used))
    }

    /// Whole pages of the heap, which show what `mmap` would for these arguments.
    pub fn map(
        &self,
        size: usize,
        protection: c_int,
        flags: c_int,
        descriptor: c_int,
        offset: usize,
    ) -> io::Result<usize> {
        let size = size.checked_next_multiple_of(PAGE).ok_or(io::ErrorKind::OutOfMemory)?;
        let (start, _) = self.allocate(size, PAGE).ok_or(io::ErrorKind::OutOfMemory)?;
        let flags = flags & (libc::MAP_SHARED | libc::MAP_PRIVATE | libc::MAP_ANON);
        let mapped = self.remap(&(start..start + size), protection, Source { flags, descriptor, offset });
        mapped.map(|()| start).inspect_err(|_| _ = self.heap.lock().free(start))
    }

    /// Gives back what [`map`](Self::map) gave.
    pub fn unmap(&self, start: usize) -> io::Result<()> {
        let is_pages =
            |bytes: &Range<usize>| bytes.start == start && (start | bytes.end).is_multiple_of(PAGE);
        let bytes = self.heap.lock().at(start).map(|block| block.bytes.clone()).filter(is_pages);
        bytes.map_or(Ok(()), |bytes| {
            self.remap(&bytes, READ_WRITE, ZEROS).map(|()| _ = self.heap.lock().free(start))
        })
    }

    /// A stack with a guard below it. Give the guard's start to [`unmap`](Self::unmap).
    pub fn map_stack(&self, size: usize) -> io::Result<Range<usize>> {
        let guard = self.map(size + PAGE, READ_WRITE, ZEROS.flags, -1, 0)?;
        self.remap(&(guard..guard + PAGE), libc::PROT_NONE, ZEROS).map(|()| guard + PAGE..guard + PAGE + size)
    }

    fn remap(&self, bytes: &Range<usize>, protection: c_int, source: Source) -> io::Result<()> {
        let rights = match protection & READ_WRITE {
            0 => NOT_OURS,
            libc::PROT_READ => READABLE,
            _ => WRITABLE,
        };
        self.arena.replace(bytes, protection, source)?;
        self.pages(bytes).unwrap_or_default().iter().for_each(|page| page.store(rights, Ordering::Relaxed));
        Ok(())
    }

    pub fn region(self: &Arc<Self>) -> Region {
        Region::new("main memory", Transfers(self.clone()))
    }

    /// Known for static variables, and under `--check` for blocks from `malloc`.
    pub fn holder_of(&self, address: usize) -> Option<Holder> {
        if address < self.arena.range().start {
            let variable = self.linked.image.debug().static_at(address)?;
            return Some(Holder {
                origin: Origin::Variable(variable.name.clone()?),
                bytes: variable.bytes.clone(),
            });
        }
        let block = self.heap.lock().at(address)?.clone();
        Some(Holder { origin: Origin::Allocation(block.allocated_at?), bytes: block.bytes })
    }

    pub fn name_of(&self, holder: &Holder) -> String {
        match &holder.origin {
            Origin::Variable(name) => format!("`{name}`"),
            Origin::Allocation(call) => match self.linked.image.debug().locate(*call as u64) {
                Some(line) => format!("the block allocated at {line}"),
                None => "a heap block".into(),
            },
        }
    }
}

/// Main memory, as transfers reach it.
struct Transfers(Arc<MainMemory>);

impl Storage for Transfers {
    fn size(&self) -> io::Result<u64> {
        Ok(MAIN.end as u64)
    }

    fn resize(&self, _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Ok(self.0.load_bytes(offset as usize, buffer).map(|()| buffer.len())?)
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        Ok(self.0.store_bytes(offset as usize, data)?)
    }

    fn part_at(&self, offset: u64) -> Option<(String, u64)> {
        let address = offset as usize;
        let stack = || Some(("a thread's stack".into(), self.0.heap.lock().at(address)?.bytes.start as u64));
        self.0
            .holder_of(address)
            .map(|holder| (self.0.name_of(&holder), holder.bytes.start as u64))
            .or_else(stack)
    }
}
