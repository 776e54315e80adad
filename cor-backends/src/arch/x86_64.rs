//! x86-64, System V ABI. A call preserves rbx, rbp and r12 to r15, and no vector register.
//!
//! The compiler keeps rbx and rbp for itself, so they cannot be clobbers, and the switch saves them. They go
//! beside the stack pointer and not on the stack, so that no load has to wait for another.
//!
//! ```text
//!   Parked   A new stack       A parked stack
//!   sp       its top           below the frames, which hold the live registers
//!   pc       trampoline        label 2 of its `switch`
//!   rbx      start             its rbx
//!   rbp      0                 its rbp
//! ```

use super::{Parked, Sides, Start};
use crate::word::Word;
use core::arch::{asm, naked_asm};
use core::cell::Cell;

/// # Safety
/// `top` is the 16-byte aligned upper end of an unused stack.
#[inline]
pub unsafe fn prepare(top: *mut u8, start: Start) -> Parked {
    // The zero in rbp stops profilers that follow frame pointers.
    let rbx_and_rbp = Cell::new([start as *const (), core::ptr::null()]);
    Parked { sp: Cell::new(top), pc: Cell::new(trampoline as *const ()), rbx_and_rbp }
}

#[unsafe(naked)]
unsafe extern "C" fn trampoline() -> ! {
    naked_asm!(
        ".cfi_startproc",
        ".cfi_undefined rip", // Unwinders stop here.
        "mov rdi, r12",
        "mov rsi, r13",
        "call rbx",
        "ud2",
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
    // SAFETY: when control comes back, rsp, rbp and rbx are restored, r12 is `sides` again, and all else
    // is declared clobbered. One instruction changes rsp, so a signal always finds a valid stack.
    unsafe {
        asm!(
            "lea rax, [rip + 2f]",
            "mov [r12 + {from}], rsp",
            "mov [r12 + {from} + 8], rax",
            "mov [r12 + {from} + 16], rbx",
            "mov [r12 + {from} + 24], rbp",
            "mov rsp, [r12 + {to}]",
            "mov rbx, [r12 + {to} + 16]",
            "mov rbp, [r12 + {to} + 24]",
            "jmp [r12 + {to} + 8]", // Not `ret`, which the processor would expect to match a `call`.
            "2:",
            from = const FROM,
            to = const TO,
            in("r12") sides,
            inlateout("r13") word, // A call preserves it, so the rare ones around a switch cost no moves.
            inlateout("r14") present,
            lateout("r15") _,
            clobber_abi("C"),
        );
    }
    (word, present)
}
