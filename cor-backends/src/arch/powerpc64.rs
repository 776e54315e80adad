//! 64-bit PowerPC, ELFv1: the Cell's PPE. A call preserves r2 (the TOC), r14 to r31, f14 to f31, v20 to
//! v31, and the condition fields cr2 to cr4. A function pointer is the address of a *descriptor*, which
//! holds the code's address and its TOC.
//!
//! ```text
//!         A new stack                      A parked stack
//!       +----------------+ <- top         +-----------------------+
//!   112 | start          |                | frames, with the live |
//!       +----------------+                | registers             |
//!    48 | parameter area |                +-----------------------+
//!       +----------------+             80 | red zone, 288 bytes   |
//!     8 | linkage area   |                +-----------------------+
//!       +----------------+             48 | r2, r29, r30, r31     |
//!     0 | back chain = 0 |                +-----------------------+
//!       +----------------+ <- Parked.sp 8 | linkage area          |
//!                                         +-----------------------+
//!                                       0 | back chain            |
//!                                         +-----------------------+ <- Parked.sp
//!
//!   Parked.pc = trampoline                Parked.pc = label 2 of its `switch`
//! ```

use super::{Parked, Sides, Start};
use crate::word::Word;
use core::arch::{asm, global_asm};
use core::cell::Cell;

/// # Safety
/// `top` is the 16-byte aligned upper end of an unused stack.
#[inline(never)] // The trampoline is hidden from other shared libraries.
pub unsafe fn prepare(top: *mut u8, start: Start) -> Parked {
    let sp = top.wrapping_sub(128);
    // SAFETY: both slots are inside the stack.
    unsafe {
        sp.cast::<usize>().write(0);
        sp.add(112).cast::<Start>().write(start);
    }
    Parked { sp: Cell::new(sp), pc: Cell::new((&raw const TRAMPOLINE).cast()) }
}

unsafe extern "C" {
    /// Declared as data, so that its address is the code's and not a descriptor's.
    #[link_name = concat!("cor_backends_trampoline_", env!("CARGO_PKG_VERSION"))]
    static TRAMPOLINE: u32;
}

global_asm!(
    ".pushsection .text",
    ".balign 4",
    ".globl {trampoline}",
    ".hidden {trampoline}",
    "{trampoline}:",
    ".cfi_startproc",
    ".cfi_undefined lr", // Unwinders stop here.
    "mr %r3, %r14",
    "ld %r11, 112(%r1)",
    "ld %r12, 0(%r11)",
    "ld %r2, 8(%r11)",
    "mtctr %r12",
    "bctrl",
    "trap",
    ".cfi_endproc",
    ".popsection",
    trampoline = sym TRAMPOLINE,
);

/// # Safety
/// The caller is side `FROM`. Side `TO` is live, and was parked on this thread.
#[inline(always)]
pub unsafe fn switch<const FROM: usize, const TO: usize>(
    sides: *const Sides,
    mut word: Word,
    mut present: usize,
) -> (Word, usize) {
    // SAFETY: when control comes back, r1 and the four stored registers are restored, r13 (the thread
    // pointer) has not changed, r14 is `sides` again, and all else is declared clobbered. One
    // instruction changes r1, so a signal always finds a valid stack.
    unsafe {
        asm!(
            "stdu %r1, -368(%r1)",
            "std %r2, 48(%r1)", // The compiler keeps these four for itself.
            "std %r29, 56(%r1)",
            "std %r30, 64(%r1)",
            "std %r31, 72(%r1)",
            "bcl 20, 31, 3f", // The way to read the program counter that does not count as a call.
            "3:",
            "mflr %r7",
            "addi %r7, %r7, 2f - 3b",
            "ld %r5, {to}(%r14)",
            "ld %r6, {to} + 8(%r14)",
            "std %r1, {from}(%r14)",
            "std %r7, {from} + 8(%r14)",
            "mtctr %r6",
            "mr %r1, %r5",
            "bctr",
            "2:",
            "ld %r2, 48(%r1)",
            "ld %r29, 56(%r1)",
            "ld %r30, 64(%r1)",
            "ld %r31, 72(%r1)",
            "addi %r1, %r1, 368",
            from = const FROM,
            to = const TO,
            in("r14") sides,
            inlateout("r4") word,
            inlateout("r15") present,
            lateout("r16") _, lateout("r17") _, lateout("r18") _,
            lateout("r19") _, lateout("r20") _, lateout("r21") _, lateout("r22") _, lateout("r23") _,
            lateout("r24") _, lateout("r25") _, lateout("r26") _, lateout("r27") _, lateout("r28") _,
            lateout("f14") _, lateout("f15") _, lateout("f16") _, lateout("f17") _, lateout("f18") _,
            lateout("f19") _, lateout("f20") _, lateout("f21") _, lateout("f22") _, lateout("f23") _,
            lateout("f24") _, lateout("f25") _, lateout("f26") _, lateout("f27") _, lateout("f28") _,
            lateout("f29") _, lateout("f30") _, lateout("f31") _,
            lateout("v20") _, lateout("v21") _, lateout("v22") _, lateout("v23") _, lateout("v24") _,
            lateout("v25") _, lateout("v26") _, lateout("v27") _, lateout("v28") _, lateout("v29") _,
            lateout("v30") _, lateout("v31") _,
            lateout("cr2") _, lateout("cr3") _, lateout("cr4") _, lateout("ctr") _, lateout("lr") _,
            clobber_abi("C"),
        );
    }
    (word, present)
}
