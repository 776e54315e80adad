//! 32-bit ARM, in the ARM or Thumb-2 instruction set. A call preserves r4 to r11, and d8 to d15 where
//! there is a floating-point unit.
//!
//! ```text
//!    A new stack                  A parked stack
//!   +-----------+ <- top         +--------------+
//!   | (padding) |                | frames, with |
//!   +-----------+                | the live     |
//!   | start     |                | registers    |
//!   +-----------+ <- Parked.sp   +--------------+
//!                                | r11          |
//!                                | r9           |
//!                                | r7           |
//!                                | r6           |
//!                                +--------------+ <- Parked.sp
//!
//!   Parked.pc = trampoline       Parked.pc = label 2 of its `switch`
//! ```

use super::{Parked, Sides, Start};
use crate::word::Word;
use core::arch::{asm, naked_asm};
use core::cell::Cell;

/// # Safety
/// `top` is the 16-byte aligned upper end of an unused stack.
#[inline]
pub unsafe fn prepare(top: *mut u8, start: Start) -> Parked {
    let sp = top.wrapping_sub(8);
    // SAFETY: the slot is inside the stack.
    unsafe { sp.cast::<Start>().write(start) };
    Parked { sp: Cell::new(sp), pc: Cell::new(trampoline as *const ()) }
}

#[unsafe(naked)]
unsafe extern "C" fn trampoline() -> ! {
    naked_asm!(
        ".fnstart",
        ".cantunwind", // Unwinders stop here,
        ".cfi_sections .debug_frame",
        ".cfi_startproc",
        ".cfi_undefined lr", // and so do debuggers,
        "mov r7, #0",        // and profilers that follow either frame pointer.
        "mov r11, r7",
        "mov r0, r4",
        "ldr r2, [sp]",
        "blx r2",
        "udf #0",
        ".cfi_endproc",
        ".fnend",
    )
}

/// # Safety
/// The caller is side `FROM`. Side `TO` is live, and was parked on this thread.
#[inline(always)]
pub unsafe fn switch<const FROM: usize, const TO: usize>(
    sides: *const Sides,
    mut word: Word,
    mut present: usize,
) -> (Word, usize) {
    // SAFETY: when control comes back, sp and the four pushed registers are restored, r4 is `sides`
    // again, and all else is declared clobbered. One instruction changes sp, so an interrupt always
    // finds a valid stack.
    unsafe {
        asm!(
            "push {{r6, r7, r9, r11}}", // The compiler keeps each of these for itself on some target.
            "ldrd r2, r3, [r4, #{to}]",
            "str sp, [r4, #{from}]",
            "adr r0, 2f",
            "str r0, [r4, #{from} + 4]",
            "mov sp, r2",
            "mov pc, r3", // Not `bx`, which would leave Thumb, because `adr` does not set bit 0.
            ".balign 4",  // Thumb's `adr` is right only in an aligned section, which this asks for.
            "2:",
            "pop {{r6, r7, r9, r11}}",
            from = const FROM,
            to = const TO,
            in("r4") sides,
            inlateout("r1") word,
            inlateout("r5") present,
            lateout("r8") _, lateout("r10") _,
            lateout("d8") _, lateout("d9") _, lateout("d10") _, lateout("d11") _,
            lateout("d12") _, lateout("d13") _, lateout("d14") _, lateout("d15") _,
            clobber_abi("C"),
        );
    }
    (word, present)
}
