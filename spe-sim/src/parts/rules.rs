//! What the Cell's MFC accepts. On hardware, anything else is a bus error.

use crate::words::{Error, Result};

/// The Cell's cache line, and the alignment at which transfers are fastest.
pub(crate) const LINE: usize = 128;
/// The most bytes in one transfer.
pub(crate) const MAX_TRANSFER: usize = 16 * 1024;
pub(super) const MAX_LIST: usize = 2048;
pub(crate) const TAGS: usize = 32;
pub(crate) const QUEUE_DEPTH: usize = 16;

/// Checks a transfer of `size` bytes between byte `local` of an aligned buffer and `offset` in memory.
pub(super) fn check_transfer(local: usize, offset: u64, size: usize) -> Result<()> {
    let alignment = match size {
        1 | 2 | 4 | 8 => size,
        _ if size > MAX_TRANSFER => {
            return Err(Error::rule(format!(
                "a transfer moves at most {MAX_TRANSFER} bytes, not {size}; split it"
            )));
        }
        _ if size.is_multiple_of(16) => 16,
        _ => {
            return Err(Error::rule(format!(
                "a transfer moves 1, 2, 4 or 8 bytes or a multiple of 16, not {size}"
            )));
        }
    };
    for (end, address) in [("the memory offset", offset), ("the byte position in the buffer", local as u64)] {
        if !address.is_multiple_of(alignment as u64) {
            return Err(Error::rule(format!(
                "a transfer of {size} bytes must be aligned to {alignment}, but {end} is {address}"
            )));
        }
    }
    if offset % 16 != local as u64 % 16 {
        return Err(Error::rule(format!(
            "both addresses of a transfer must share their low four bits, but the memory offset ends in {:#x} \
             and the byte position in the buffer in {:#x}",
            offset % 16,
            local % 16
        )));
    }
    Ok(())
}

/// Memory moves whole lines, so a small or straddling transfer costs more than its size.
pub(crate) fn lines_touched(offset: u64, size: usize) -> u64 {
    (offset % LINE as u64 + size as u64).div_ceil(LINE as u64)
}
