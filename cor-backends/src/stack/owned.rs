//! A guarded stack, borrowed from the pool.
//!
//! ```text
//!   +-------------------+ <- end of the slot
//!   | Label             |    the name and size, for the crash handler
//!   | stagger           |
//!   | Record, closure   |    so making a coroutine allocates nothing else
//!   +-------------------+ <- area.top
//!   | frames            |
//!   |   v               |
//!   +-------------------+ <- area.bottom
//!   | guard             |    any access faults
//!   +-------------------+
//! ```

use super::{Area, Label, mark, pool};
use crate::TaskOptions;
use std::{io, mem::ManuallyDrop};

/// Enough to panic, and for the C library's smallest thread.
const SMALLEST: usize = 32 * 1024;
const LARGEST: usize = 1 << 30;

/// Slots end on page boundaries, so the busy tops of all stacks would compete for the same few cache
/// sets. Each starts a different distance down.
const STAGGER_STEP: usize = 192;
const STAGGERS: usize = 7;

pub struct Stack {
    pub area: Area,
    slot: ManuallyDrop<pool::Slot>,
    measured: bool,
}

impl Stack {
    /// A stack as `options` describe, with `extra` more bytes for the backend and to [`take`](Area::take).
    #[inline]
    pub fn new(options: TaskOptions, extra: usize) -> io::Result<Self> {
        let size = options.stack_size.max(SMALLEST);
        if size.max(extra) > LARGEST {
            return Err(too_large(size.max(extra)));
        }
        let frames = if cfg!(has_mmap) { size } else { 0 };
        let slot = pool::take(frames + extra + STAGGERS * STAGGER_STEP + size_of::<Label>())?;

        let mut area = slot.area();
        let measured = options.measure_stack && cfg!(has_mmap);
        if measured {
            // SAFETY: the slot is ours alone, and holds nothing yet.
            unsafe { mark::reset(area) };
        }
        // SAFETY: `take` gives aligned room in a slot that is ours alone.
        unsafe { area.take::<Label>().write(Label { name: options.name, size }) };
        area.top = area.top.wrapping_sub(slot.number() % STAGGERS * STAGGER_STEP);
        Ok(Self { area, slot: ManuallyDrop::new(slot), measured })
    }

    pub fn high_water(&self) -> usize {
        // SAFETY: `new` reset a measured stack.
        let read = || if self.measured { unsafe { mark::read(self.area) } } else { 0 };
        cfg_select! {
            has_mmap => crate::tools::valgrind::unreported(read),
            _ => read(),
        }
    }

    fn label_address(&self) -> *mut Label {
        self.slot.area().take()
    }

    pub fn label(&self) -> &Label {
        // SAFETY: `new` wrote it, and it does not change until `drop`.
        unsafe { &*self.label_address() }
    }
}

#[cold]
fn too_large(size: usize) -> io::Error {
    let message = format!("a coroutine's stack of {size} bytes is too large; the limit is 1 GiB");
    io::Error::new(io::ErrorKind::InvalidInput, message)
}

impl Drop for Stack {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `new` wrote the label, and the slot is not used again.
        unsafe {
            // Left valid, since a huge frame can leap a guard and land in this slot.
            (*self.label_address()).name = None;
            pool::give_back(ManuallyDrop::take(&mut self.slot));
        }
    }
}
