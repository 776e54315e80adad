//! The pool's stand-in where there is no `mmap`. Only the pthread backend exists there, and the system
//! makes its stacks, so a slot holds just what sits above the frames.

use super::{ALIGN, Area};
use std::alloc::{self, Layout};
use std::io;

pub struct Slot(*mut u8, Layout);

impl Slot {
    pub fn area(&self) -> Area {
        Area { bottom: self.0, top: self.0.wrapping_add(self.1.size()) }
    }

    pub fn number(&self) -> usize {
        0
    }
}

pub fn take(size: usize) -> io::Result<Slot> {
    let layout = Layout::from_size_align(size.max(1), ALIGN).map_err(io::Error::other)?.pad_to_align();
    // SAFETY: the size is not zero.
    let memory = unsafe { alloc::alloc(layout) };
    if memory.is_null() { Err(io::ErrorKind::OutOfMemory.into()) } else { Ok(Slot(memory, layout)) }
}

pub fn give_back(slot: Slot) {
    // SAFETY: `take` allocated it with this layout.
    unsafe { alloc::dealloc(slot.0, slot.1) }
}
