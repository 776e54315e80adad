//! The native context switch: one file for each architecture, each with the same three parts.
//!
//! - `prepare(top, start)` makes an empty stack look parked, so that the first switch calls `start`.
//! - `trampoline` makes that call, and is the frame where backtraces end.
//! - `switch(parked, word)` trades places with the parked side and hands it `word`.
//!
//! `switch` is inline assembly that declares every register it may as clobbered. The compiler then
//! saves only those that hold something at that point, often none, where an ordinary function would
//! have to save all that the ABI lists. Both sides pass the same `parked` in the same register, so that
//! one survives for free, and the next switch need not wait for it to be loaded from the new stack.
#![allow(unsafe_code)]

use crate::word::Word;
use core::cell::Cell;

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "arm", path = "arm.rs")]
#[cfg_attr(target_arch = "powerpc64", path = "powerpc64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod target;

pub use target::{prepare, switch};

/// Where the side that is not running will carry on: the coroutine, or else its resumer.
#[repr(C)]
pub struct Parked {
    pub sp: Cell<*mut u8>,
    pc: Cell<*const ()>,
}

/// The first Rust function on a new stack. It gets the arguments of the first `switch`.
pub type Start = unsafe extern "C" fn(*const Parked, Word) -> !;
