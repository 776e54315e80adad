//! The native context switch: one file for each architecture, each with the same three parts.
//!
//! - `prepare(top, start)` makes an empty stack look parked, so that the first switch calls `start`.
//! - `trampoline` makes that call, and is the frame where backtraces end.
//! - `switch::<FROM, TO>(sides, word)` parks one side, and carries on the other with `word`.
//!
//! `switch` is inline assembly that declares every register it may as clobbered. The compiler then
//! saves only those that hold something at that point, often none, where an ordinary function would
//! have to save all that the ABI lists. Both sides pass the same `sides` in the same register, so that
//! one survives for free, and the next switch need not wait for it to be loaded from the new stack.
#![allow(unsafe_code)]

use crate::word::Word;
use core::{cell::Cell, mem::offset_of, ptr};

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "arm", path = "arm.rs")]
#[cfg_attr(target_arch = "powerpc64", path = "powerpc64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod target;

pub use target::switch;

/// Where a side that is not running will carry on.
#[repr(C)]
pub struct Parked {
    pub sp: Cell<*mut u8>,
    pc: Cell<*const ()>,
}

#[repr(C)]
pub struct Sides {
    pub coroutine: Parked,
    resumer: Parked,
}

/// The names of the sides for `switch`, which are their offsets.
pub const COROUTINE: usize = offset_of!(Sides, coroutine);
pub const RESUMER: usize = offset_of!(Sides, resumer);

/// The first Rust function on a new stack. It gets the arguments of the first `switch`.
pub type Start = unsafe extern "C" fn(*const Sides, Word) -> !;

impl Sides {
    /// # Safety
    /// `top` is the 16-byte aligned upper end of an unused stack.
    #[inline]
    pub unsafe fn new(top: *mut u8, start: Start) -> Self {
        let resumer = Parked { sp: Cell::new(ptr::null_mut()), pc: Cell::new(ptr::null()) };
        // SAFETY: the caller's promise.
        Self { coroutine: unsafe { target::prepare(top, start) }, resumer }
    }
}
