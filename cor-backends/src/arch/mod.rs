//! The native context switch: one file for each architecture, each with the same three parts.
//!
//! - `prepare(top, start)` makes an empty stack look parked, so that the first switch calls `start`.
//! - `trampoline` makes that call, and is the frame where backtraces end.
//! - `switch::<FROM, TO>(sides, word, present)` parks one side, and carries on the other with those two registers.
//!
//! `switch` is inline assembly that declares every register it may as clobbered. The compiler then
//! saves only those that hold something at that point, often none, where an ordinary function would
//! have to save all that the ABI lists. Both sides pass the same `sides` in the same register, so that
//! one survives for free, and the next switch need not wait for it to be loaded from the new stack.
#![allow(unsafe_code)]

use crate::word::Word;
use core::{cell::Cell, mem::offset_of};

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "arm", path = "arm.rs")]
#[cfg_attr(target_arch = "powerpc64", path = "powerpc64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod target;

/// Where a side that is not running will carry on.
#[derive(Default)]
#[repr(C)]
pub struct Parked {
    pub sp: Cell<*mut u8>,
    pc: Cell<*const ()>,
    #[cfg(target_arch = "x86_64")]
    rbx_and_rbp: Cell<[*const (); 2]>,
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
        // SAFETY: the caller's promise.
        Self { coroutine: unsafe { target::prepare(top, start) }, resumer: Parked::default() }
    }

    /// Notes that the resumer has been switched back to. Its next switch parks it again.
    #[inline(always)]
    pub fn clear_resumer(&self) {
        self.resumer.pc.set(core::ptr::null());
    }

    pub fn has_parked_resumer(&self) -> bool {
        !self.resumer.pc.get().is_null()
    }
}

/// Parks side `FROM` and hands `word` to side `TO`. Returns what is handed back. Whether there is a word travels
/// in a register too, so that neither side has to look in memory to see whether the coroutine is ending.
///
/// # Safety
/// The caller is side `FROM`. Side `TO` is live, and was parked on this thread.
#[inline(always)]
pub unsafe fn switch<const FROM: usize, const TO: usize>(
    sides: *const Sides,
    word: Option<Word>,
) -> Option<Word> {
    // SAFETY: the caller's promise. The other side came through here too, so it passed a `bool`.
    unsafe {
        let (word, present) =
            target::switch::<FROM, TO>(sides, word.unwrap_or(Word::uninit()), word.is_some().into());
        core::hint::assert_unchecked(present <= 1);
        (present != 0).then_some(word)
    }
}
