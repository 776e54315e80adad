//! The high-water mark of a pooled stack.
//!
//! Painting a stack would make all of it resident. On Linux it is emptied instead, and the kernel knows
//! which pages have been touched since.

use super::Area;

/// # Safety
/// `slot` is the whole of an unused stack.
#[cfg(all(target_os = "linux", has_mmap))]
pub unsafe fn reset(slot: Area) {
    // SAFETY: the caller's promise.
    unsafe {
        // Locked memory cannot be emptied.
        if libc::madvise(slot.bottom.cast(), slot.len(), libc::MADV_DONTNEED) != 0 {
            slot.bottom.write_bytes(0, slot.len());
        }
    }
}

/// # Safety
/// `area` is the lower part of a stack that was `reset`.
#[cfg(all(target_os = "linux", has_mmap))]
pub unsafe fn read(area: Area) -> usize {
    let page = super::page_size();
    let mut resident = vec![0u8; area.len().div_ceil(page)];
    // SAFETY: there is a byte for each page. If the call fails they stay zero, and all pages are read.
    unsafe { libc::mincore(area.bottom.cast(), area.len(), resident.as_mut_ptr()) };
    let unused = resident.iter().position(|flags| flags & 1 != 0).unwrap_or(0) * page;
    let touched = Area { bottom: area.bottom.wrapping_add(unused), ..area };
    // SAFETY: the caller's promise.
    let written = unsafe { touched.high_water(0) };
    // A touched page of zeros counts too, unless every page is resident, which tells nothing.
    if unused > 0 && written + page <= touched.len() { touched.len() } else { written }
}

#[cfg(not(all(target_os = "linux", has_mmap)))]
pub unsafe fn reset(slot: Area) {
    // SAFETY: the caller's promise.
    unsafe { slot.paint() }
}

#[cfg(not(all(target_os = "linux", has_mmap)))]
pub unsafe fn read(area: Area) -> usize {
    // SAFETY: the caller's promise.
    unsafe { area.high_water(super::PAINT) }
}
