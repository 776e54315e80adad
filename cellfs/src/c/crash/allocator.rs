//! An allocator that still works after a crash inside `malloc` or `free`.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

/// Only the pages that are used take memory.
const SPARE_SIZE: usize = 512 << 20;

/// Null until a crash.
static SPARE: AtomicPtr<u8> = AtomicPtr::new(ptr::null_mut());
static SPARE_USED: AtomicUsize = AtomicUsize::new(0);

/// The allocator `A`, until a C program crashes.
///
/// The program shares libc's heap with the emulator, and may have damaged it or died holding its lock. So
/// the report of a crash takes spare memory, and gives nothing back.
#[derive(Debug)]
pub struct CrashProof<A>(pub A);

pub(super) fn leave_the_heap() {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new mapping touches nothing that exists.
    let spare = unsafe { libc::mmap(ptr::null_mut(), SPARE_SIZE, access, flags, -1, 0) };
    if spare != libc::MAP_FAILED {
        let _ = SPARE.compare_exchange(ptr::null_mut(), spare.cast(), Release, Relaxed);
    }
}

#[inline]
fn has_crashed() -> bool {
    !SPARE.load(Relaxed).is_null()
}

/// Bytes that nothing has used, which are therefore zeros.
#[cold]
fn take_spare(layout: Layout) -> *mut u8 {
    let room = layout.size() + layout.align();
    let fit = |used: usize| used.checked_add(room).filter(|&end| end <= SPARE_SIZE);
    SPARE_USED.try_update(Relaxed, Relaxed, fit).map_or(ptr::null_mut(), |used| {
        SPARE.load(Acquire).wrapping_add(used).map_addr(|address| address.next_multiple_of(layout.align()))
    })
}

// SAFETY: each block is `A`'s or a part of the spare memory that is given out once. `A` sees only its own,
// because a thread that holds a spare block knows of the crash.
unsafe impl<A: GlobalAlloc> GlobalAlloc for CrashProof<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on to the caller.
        if has_crashed() { take_spare(layout) } else { unsafe { self.0.alloc(layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on to the caller.
        if has_crashed() { take_spare(layout) } else { unsafe { self.0.alloc_zeroed(layout) } }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !has_crashed() {
            // SAFETY: passed on to the caller.
            unsafe { self.0.dealloc(block, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises a block of `layout`, and a size that is valid with its alignment.
        unsafe {
            if !has_crashed() {
                return self.0.realloc(block, layout, size);
            }
            let moved = take_spare(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
            }
            moved
        }
    }
}
