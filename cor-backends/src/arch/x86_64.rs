//! x86-64, System V ABI. A call preserves rbx, rbp and r12 to r15, and no vector register.
//!
//! ```text
//!    A new stack                  A parked stack
//!   +-----------+ <- top         +--------------+
//!   | (padding) |                | frames, with |
//!   +-----------+                | the live     |
//!   | start     |                | registers    |
//!   +-----------+ <- Parked.sp   +--------------+
//!                                | rbp          |
//!                                | rbx          |
//!                                +--------------+ <- Parked.sp
//!
//!   Parked.pc = trampoline       Parked.pc = label 2 of its `switch`
//! ```

use super::{Parked, Start};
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
        ".cfi_undefined rip", // Unwinders stop here,
        "xor ebp, ebp",       // and so do profilers that follow frame pointers.
        "mov rdi, r12",
        "call [rsp]",
        "ud2",
        ".cfi_endproc",
    )
}

/// # Safety
/// `parked` describes a live stack that is not running, and was parked on this thread.
#[inline(always)]
pub unsafe fn switch(parked: *const Parked, mut word: Word) -> Word {
    // SAFETY: when control comes back, rsp, rbp and rbx are restored, r12 is `parked` again, and all else
    // is declared clobbered. One instruction changes rsp, so a signal always finds a valid stack.
    unsafe {
        asm!(
            "push rbp", // The compiler keeps these two for itself, so they cannot be clobbers.
            "push rbx",
            "mov rdx, [r12]",
            "mov rcx, [r12 + 8]",
            "lea rax, [rip + 2f]",
            "mov [r12], rsp",
            "mov [r12 + 8], rax",
            "mov rsp, rdx",
            "jmp rcx", // Not `ret`, which the processor would expect to match a `call`.
            "2:",
            "pop rbx",
            "pop rbp",
            in("r12") parked,
            inlateout("rsi") word,
            lateout("r13") _, lateout("r14") _, lateout("r15") _,
            clobber_abi("C"),
        );
    }
    word
}
