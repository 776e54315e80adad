//! Where each part of the program's memory lies.

use std::ops::Range;

pub const SLOTS_END: usize = 0x0800_0000;
pub const REGISTERS: Range<usize> = SLOTS_END..0x0f00_0000;
pub const HANDLES: Range<usize> = REGISTERS.end..0x1000_0000;
pub const MAIN: Range<usize> = HANDLES.end..0x6000_0000;
pub const WINDOWS: Range<usize> = MAIN.end..0xf000_0000;

/// The size of a context's problem state area on a Cell.
pub const REGISTERS_SIZE: usize = 128 << 10;

/// An SPU's pointer is an address in its slot, and programs add one SPE's pointer to another's window. So a
/// window repeats its store once for each slot that lies below this.
pub const WINDOW_SIZE: usize = 64 << 20;

/// The largest page of any host, and the size of the guard below a stack.
pub const PAGE: usize = 64 << 10;
