//! AArch64. A call preserves x19 to x29 and the low halves of v8 to v15.
//!
//! ```text
//!    A new stack                  A parked stack
//!   +-----------+ <- top         +--------------+
//!   | (padding) |                | frames, with |
//!   +-----------+                | the live     |
//!   | start     |                | registers    |
//!   +-----------+ <- Parked.sp   +--------------+
//!                                | x29          |
//!                                | x19          |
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
    let sp = top.wrapping_sub(16);
    // SAFETY: the slot is inside the stack.
    unsafe { sp.cast::<Start>().write(start) };
    Parked { sp: Cell::new(sp), pc: Cell::new(trampoline as *const ()) }
}

#[unsafe(naked)]
unsafe extern "C" fn trampoline() -> ! {
    naked_asm!(
        ".cfi_startproc",
        ".cfi_undefined x30", // Unwinders stop here.
        "hint #36",           // `bti j`, spelled so that every assembler takes it.
        "mov x29, xzr",       // Profilers that follow frame pointers stop here too.
        "mov x0, x20",
        "ldr x2, [sp]",
        "blr x2",
        "brk #1",
        ".cfi_endproc",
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
    // SAFETY: when control comes back, sp, x19 and x29 are restored, x20 is `sides` again, and all else
    // is declared clobbered; `clobber_abi` covers every vector register. One instruction changes sp, so
    // a signal always finds a valid stack.
    unsafe {
        asm!(
            "stp x19, x29, [sp, #-16]!", // The compiler keeps these two for itself.
            "ldp x2, x3, [x20, #{to}]",
            "mov x4, sp",
            "adr x5, 2f",
            "stp x4, x5, [x20, #{from}]",
            "mov sp, x2",
            "br x3",
            "2:",
            "hint #36", // `bti j`: a branch may land here.
            "ldp x19, x29, [sp], #16",
            from = const FROM,
            to = const TO,
            in("x20") sides,
            inlateout("x1") word,
            inlateout("x21") present,
            lateout("x22") _, lateout("x23") _, lateout("x24") _,
            lateout("x25") _, lateout("x26") _, lateout("x27") _, lateout("x28") _,
            clobber_abi("C"),
        );
    }
    (word, present)
}
