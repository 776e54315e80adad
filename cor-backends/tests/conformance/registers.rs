//! Every register that the ABI says a call preserves survives a switch, in both directions.
//!
//! `call_with` exchanges those registers with a buffer, calls a function, and exchanges them back. So
//! the function starts with the buffer's pattern in them, and the buffer shows what it left there.
#![allow(unsafe_code)]

use cor_backends::{Coroutine, Resumed};
use std::arch::global_asm;

#[cfg(target_arch = "x86_64")]
global_asm!(
    ".macro exchange",
    ".set slot, 0",
    ".irp register, rbx, rbp, r12, r13, r14, r15",
    "xchgq %\\register, slot(%rdi)",
    ".set slot, slot + 8",
    ".endr",
    ".endm",
    ".globl {name}",
    "{name}:",
    "pushq %rdi",
    "exchange",
    "movq %rdx, %rdi",
    "call *%rsi",
    "popq %rdi",
    "exchange",
    "ret",
    name = sym call_with,
    options(att_syntax),
);

#[cfg(target_arch = "aarch64")]
global_asm!(
    ".macro exchange",
    ".irp n, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29",
    "ldr x9, [x0]",
    "str x\\n, [x0], #8",
    "mov x\\n, x9",
    ".endr",
    ".irp n, 8, 9, 10, 11, 12, 13, 14, 15",
    "ldr x9, [x0]",
    "str d\\n, [x0], #8",
    "fmov d\\n, x9",
    ".endr",
    ".endm",
    ".balign 4",
    ".globl {name}",
    "{name}:",
    "stp x0, x30, [sp, #-16]!",
    "exchange",
    "mov x0, x2",
    "blr x1",
    "ldp x0, x30, [sp], #16",
    "exchange",
    "ret",
    name = sym call_with,
);

#[cfg(target_arch = "arm")]
global_asm!(
    ".fpu vfpv3-d16",
    ".macro exchange",
    ".irp n, 4, 5, 6, 7, 8, 9, 10, 11",
    "ldr r3, [r0]",
    "str r\\n, [r0], #4",
    "mov r\\n, r3",
    ".endr",
    "vldm r0, {{d0-d7}}",
    "vstm r0, {{d8-d15}}",
    "vpush {{d0-d7}}",
    "vpop {{d8-d15}}",
    ".endm",
    ".balign 4",
    ".globl {name}",
    ".type {name}, %function",
    "{name}:",
    "push {{r0, lr}}",
    "exchange",
    "mov r0, r2",
    "blx r1",
    "pop {{r0, lr}}",
    "exchange",
    "bx lr",
    name = sym call_with,
);

#[cfg(target_arch = "powerpc64")]
global_asm!(
    ".macro exchange",
    ".irp n, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31",
    "lvx 0, 0, 3; stvx \\n, 0, 3; vor \\n, 0, 0; addi 3, 3, 16",
    ".endr",
    ".irp n, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31",
    "ld 6, 0(3); std \\n, 0(3); mr \\n, 6",
    "lfd 0, 8(3); stfd \\n, 8(3); fmr \\n, 0; addi 3, 3, 16",
    ".endr",
    // Of the condition register, only cr2 to cr4 count: the other bits of the slot stay as they were.
    "lwz 6, 0(3); mfcr 7; mtcrf 0x38, 6; rlwimi 6, 7, 0, 8, 19; stw 6, 0(3)",
    ".endm",
    ".pushsection .opd, \"aw\"",
    ".balign 8",
    ".globl {name}",
    ".type {name}, @function",
    "{name}: .quad .Lcall_with, .TOC.@tocbase, 0",
    ".popsection",
    ".balign 4",
    ".Lcall_with:",
    "mflr 0; std 0, 16(1); stdu 1, -128(1); std 3, 112(1)",
    "exchange",
    "ld 4, 0(4); mtctr 4; mr 3, 5; bctrl",
    "ld 3, 112(1)",
    "exchange",
    "addi 1, 1, 128; ld 0, 16(1); mtlr 0; blr",
    name = sym call_with,
);

#[derive(Debug, PartialEq)]
#[repr(C, align(16))]
struct Pattern([u32; 128]);

impl Pattern {
    fn new(seed: u32) -> Self {
        Self(std::array::from_fn(|index| (seed + index as u32).wrapping_mul(0x9e37_79b9)))
    }
}

type Action<'a> = &'a mut dyn FnMut();

#[expect(improper_ctypes, reason = "the assembly only passes the action along")]
unsafe extern "C" {
    fn call_with(pattern: &mut Pattern, function: extern "C" fn(&mut Action<'_>), action: &mut Action<'_>);
}

/// What the registers hold after `action`, if they held pattern `seed` before.
fn after(seed: u32, mut action: Action<'_>) -> Pattern {
    extern "C" fn perform(action: &mut Action<'_>) {
        action();
    }
    let mut pattern = Pattern::new(seed);
    // SAFETY: the buffer is large enough for every architecture, and the assembly keeps the ABI.
    unsafe { call_with(&mut pattern, perform, &mut action) };
    pattern
}

on_every_backend! {
    fn preserved_registers_survive(backend) {
        let mut coroutine = Coroutine::new(backend, |yielder, ()| {
            [1000, 2000].map(|seed| after(seed, &mut || yielder.suspend(())))
        })
        .unwrap();
        let mut last = Resumed::Suspended(());
        for seed in [3000, 4000, 5000] {
            assert_eq!(after(seed, &mut || last = coroutine.resume(())), Pattern::new(seed));
        }
        assert_eq!(last, Resumed::Finished([1000, 2000].map(Pattern::new)));
    }

    #[cfg(target_arch = "x86_64")]
    fn the_rounding_mode_is_as_documented(backend) {
        const UPWARD: i32 = 0x800;
        unsafe extern "C" {
            safe fn fegetround() -> i32;
            fn fesetround(mode: i32) -> i32;
        }
        let mut coroutine = Coroutine::<(), (), ()>::new(backend, |yielder, ()| {
            // SAFETY: no floating-point arithmetic runs before the mode is put back.
            unsafe { fesetround(UPWARD) };
            yielder.suspend(());
            assert_eq!(fegetround(), UPWARD);
            // SAFETY: this is the default mode.
            unsafe { fesetround(0) };
        })
        .unwrap();
        coroutine.resume(());
        let seen = fegetround();
        coroutine.resume(());
        assert_eq!(seen == UPWARD, backend == cor_backends::Backend::Native);
    }
}
