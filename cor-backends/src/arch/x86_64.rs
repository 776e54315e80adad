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
        ".cfi_undefined rip", // Unwinders stop here,
        "xor ebp, ebp",       // and so do profilers that follow frame pointers.
        "mov rdi, r12",
        "call [rsp]",
        "ud2",
        ".cfi_endproc",
    )
}

/// # Safety
/// The caller is side `FROM`. Side `TO` is live, and was parked on this thread.
#[inline(always)]
pub unsafe fn switch<const FROM: usize, const TO: usize>(sides: *const Sides, mut word: Word) -> Word {
    // SAFETY: when control comes back, rsp, rbp and rbx are restored, r12 is `sides` again, and all else
    // is declared clobbered. One instruction changes rsp, so a signal always finds a valid stack.
    unsafe {
        asm!(
            "push rbp", // The compiler keeps these two for itself, so they cannot be clobbers.
            "push rbx",
            "lea rax, [rip + 2f]",
            "mov [r12 + {from}], rsp",
            "mov [r12 + {from} + 8], rax",
            "mov rsp, [r12 + {to}]",
            "jmp [r12 + {to} + 8]", // Not `ret`, which the processor would expect to match a `call`.
            "2:",
            "pop rbx",
            "pop rbp",
            from = const FROM,
            to = const TO,
            in("r12") sides,
            inlateout("rsi") word,
            lateout("r13") _, lateout("r14") _, lateout("r15") _,
            clobber_abi("C"),
        );
    }
    word
}
