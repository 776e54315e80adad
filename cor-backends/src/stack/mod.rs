//! The memory that coroutines run on.
#![allow(unsafe_code)]

#[cfg(all(feature = "std", not(has_mmap)))]
mod heap;
#[cfg(feature = "std")]
mod label;
#[cfg(feature = "std")]
mod mark;
#[cfg(feature = "std")]
mod owned;
#[cfg(all(feature = "std", has_mmap))]
mod pool;
#[cfg(all(feature = "std", has_mmap))]
pub mod slab;

#[cfg(all(feature = "std", not(has_mmap)))]
use heap as pool;
#[cfg(all(feature = "std", has_mmap))]
pub use slab::page_size;
#[cfg(feature = "std")]
pub use {label::Label, owned::Stack};

use core::alloc::Layout;

/// What every supported ABI accepts for a stack pointer.
pub const ALIGN: usize = 16;

/// Fills a stack, so that a word that differs is known to have been used.
pub const PAINT: usize = usize::from_ne_bytes([0xc5; size_of::<usize>()]);

/// The part of a stack that frames may use. They grow down from `top`. Both ends are aligned.
#[derive(Clone, Copy)]
pub struct Area {
    pub bottom: *mut u8,
    pub top: *mut u8,
}

impl Area {
    #[inline]
    pub fn len(self) -> usize {
        self.top.addr() - self.bottom.addr()
    }

    /// The most that [`take`](Self::take) uses for `layout`.
    pub const fn cost(layout: Layout) -> usize {
        layout.size().next_multiple_of(ALIGN) + layout.align().saturating_sub(ALIGN)
    }

    /// Sets aside room for a `T` at the top.
    #[inline]
    pub fn take<T>(&mut self) -> *mut T {
        assert!(Self::cost(Layout::new::<T>()) <= self.len());
        self.top = self.top.map_addr(|top| (top - size_of::<T>()) & !(align_of::<T>().max(ALIGN) - 1));
        self.top.cast()
    }

    /// # Safety
    /// The area is writable and unused.
    #[cfg(any(has_native, not(all(target_os = "linux", has_mmap))))]
    pub unsafe fn paint(self) {
        // SAFETY: the caller's promise.
        unsafe { self.bottom.write_bytes(PAINT as u8, self.len()) }
    }

    /// Whether each word of the lowest `bytes` is still `fill`.
    ///
    /// # Safety
    /// The area was filled, is still there, and is at least that long.
    #[inline(always)]
    pub unsafe fn starts_with(self, bytes: usize, fill: usize) -> bool {
        // SAFETY: the word is in the area. The read is volatile because the compiler does not think
        // of a stack frame as something that a pointer from outside can see.
        let word = |index| unsafe { self.bottom.cast::<usize>().add(index).read_volatile() };
        (0..bytes / size_of::<usize>()).fold(0, |changes, index| changes | (word(index) ^ fill)) == 0
    }

    /// The bytes from the top down to the last word that is not `fill`.
    ///
    /// # Safety
    /// The area was filled, and is still there.
    pub unsafe fn high_water(mut self, fill: usize) -> usize {
        // SAFETY: the caller's promise; the length is a multiple of `ALIGN`.
        while self.len() > 0 && unsafe { self.starts_with(ALIGN, fill) } {
            self.bottom = self.bottom.wrapping_add(ALIGN);
        }
        self.len()
    }
}
