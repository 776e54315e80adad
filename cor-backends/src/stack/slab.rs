//! Mappings that each hold many stacks of one size, with a guard below every stack.
//!
//! Slabs are never unmapped and are listed in a chain that only grows, so a signal handler can find
//! the stack that holds an address without a lock, and a switch has nothing to record.

use super::{Area, Label};
use crate::tools::{asan, valgrind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{io, ptr};

/// Far more than a page, because a C function with a large frame steps over a small guard.
const GUARD: usize = 64 * 1024;

pub struct Slab {
    base: *mut u8,
    /// The bytes of each stack, without its guard.
    size: usize,
    count: usize,
    older: *const Slab,
}

static NEWEST: AtomicPtr<Slab> = AtomicPtr::new(ptr::null_mut());

/// One stack of a slab.
pub struct Slot {
    bottom: *mut u8,
    size: u32,
    number: u32,
}

// SAFETY: a slot is the only owner of its memory, which belongs to no thread.
unsafe impl Send for Slot {}

#[inline]
pub fn page_size() -> usize {
    static SIZE: OnceLock<usize> = OnceLock::new();
    // SAFETY: `sysconf` has no conditions.
    *SIZE.get_or_init(|| unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize)
}

fn map(length: usize) -> io::Result<*mut u8> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
    #[cfg(target_os = "linux")]
    let flags = flags | libc::MAP_NORESERVE;
    #[cfg(target_os = "openbsd")]
    let flags = flags | libc::MAP_STACK;
    // SAFETY: a new private mapping affects nothing else.
    let base =
        unsafe { libc::mmap(ptr::null_mut(), length, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
    if base == libc::MAP_FAILED {
        return Err(explain("cannot map a coroutine's stack", "use fewer coroutines or smaller stacks"));
    }
    // With huge pages, touching the top of one stack would make all of it and its neighbours resident.
    // SAFETY: this advice changes no contents.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::madvise(base, length, libc::MADV_NOHUGEPAGE)
    };
    Ok(base.cast())
}

fn explain(what: &str, cure: &str) -> io::Error {
    let error = io::Error::last_os_error();
    io::Error::new(error.kind(), format!("{what}: {error}; {cure}"))
}

impl Slab {
    /// Maps `count` slots of `size` bytes, a whole number of pages, numbered from `first`. They have no
    /// guards yet.
    pub fn map(size: usize, count: usize, first: usize) -> io::Result<impl DoubleEndedIterator<Item = Slot>> {
        let base = map((GUARD + size) * count)?;
        let slab = Box::into_raw(Box::new(Self { base, size, count, older: ptr::null() }));
        NEWEST.update(Ordering::Release, Ordering::Relaxed, |older| {
            // SAFETY: nobody else sees `slab` until the update succeeds.
            unsafe { (*slab).older = older };
            slab
        });
        Ok((0..count).map(move |index| {
            let bottom = base.wrapping_add((GUARD + size) * index + GUARD);
            valgrind::register_stack(bottom, size);
            Slot { bottom, size: size as u32, number: (first + index) as u32 }
        }))
    }
}

/// The stack that holds `address`, in its frames or in its guard. Safe in a signal handler.
pub fn find(address: usize) -> Option<Found> {
    // SAFETY: slabs are never freed, nor changed once they are in the chain.
    let follow = |slab: *const Slab| unsafe { slab.as_ref() };
    std::iter::successors(follow(NEWEST.load(Ordering::Acquire)), |slab| follow(slab.older)).find_map(
        |slab| {
            let stride = GUARD + slab.size;
            let index = address.checked_sub(slab.base.addr())? / stride;
            (index < slab.count).then(|| {
                let start = slab.base.wrapping_add(index * stride);
                let label = start.wrapping_add(stride - size_of::<Label>()).cast();
                Found { guard: start.addr()..start.addr() + GUARD, label }
            })
        },
    )
}

pub struct Found {
    pub guard: std::ops::Range<usize>,
    /// Valid while a coroutine has the stack.
    pub label: *const Label,
}

impl Slot {
    #[inline]
    pub fn size(&self) -> usize {
        self.size as usize
    }

    #[inline]
    pub fn number(&self) -> usize {
        self.number as usize
    }

    #[inline]
    pub fn area(&self) -> Area {
        Area { bottom: self.bottom, top: self.bottom.wrapping_add(self.size()) }
    }

    /// Tells the memory checkers to forget the last coroutine's frames.
    #[cold]
    pub fn forget_frames(&self) {
        valgrind::mark_unwritten(self.bottom, self.size());
        if let Some(asan) = asan::runtime() {
            // SAFETY: the slot is mapped, and no frame in it is live.
            unsafe { (asan.unpoison)(self.bottom, self.size()) };
        }
    }

    fn guard_start(&self) -> *mut libc::c_void {
        self.bottom.wrapping_sub(GUARD).cast()
    }

    /// Makes any access below the stack fault.
    pub fn guard(&self) -> io::Result<()> {
        // SAFETY: the guard is part of this slot, and holds nothing.
        let done = unsafe {
            regions::work() && regions::install(self.guard_start(), GUARD)
                || libc::mprotect(self.guard_start(), GUARD, libc::PROT_NONE) == 0
        };
        let cure = "each guard takes two memory mappings here, so use fewer coroutines, raise the limit \
                    (sysctl vm.max_map_count), or use Linux 6.13 or later";
        if done { Ok(()) } else { Err(explain("cannot guard a coroutine's stack", cure)) }
    }

    /// Gives the system back the stack's memory, and the mappings that its guard took.
    pub fn release(&self) {
        // SAFETY: the slot is unused, and is guarded again before its next use.
        unsafe {
            libc::madvise(self.bottom.cast(), self.size(), libc::MADV_DONTNEED);
            if !regions::work() {
                libc::mprotect(self.guard_start(), GUARD, libc::PROT_READ | libc::PROT_WRITE);
            }
        }
    }
}

/// Linux 6.13's guard regions, which live in the page table and so do not split a mapping.
mod regions {
    use super::{OnceLock, map, page_size, valgrind};

    const MADV_POPULATE_READ: i32 = 22;
    const MADV_GUARD_INSTALL: i32 = 102;

    /// # Safety
    /// The pages hold nothing that is needed.
    pub unsafe fn install(start: *mut libc::c_void, length: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe { libc::madvise(start, length, MADV_GUARD_INSTALL) == 0 }
    }

    /// QEMU reports success for advice that it ignores, so this checks that a guard really faults.
    pub fn work() -> bool {
        static WORK: OnceLock<bool> = OnceLock::new();
        let probe = |page: *mut u8| {
            // SAFETY: the page was mapped for this, and only the kernel touches it.
            unsafe {
                let faults = install(page.cast(), page_size())
                    && libc::madvise(page.cast(), page_size(), MADV_POPULATE_READ) != 0;
                libc::munmap(page.cast(), page_size());
                faults
            }
        };
        // Valgrind would not know of such a guard, and would read it when it looks for leaks.
        cfg!(target_os = "linux")
            && *WORK.get_or_init(|| !valgrind::is_running() && map(page_size()).is_ok_and(probe))
    }
}
