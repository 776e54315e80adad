//! Finds the user's line on the stack of a thread that has crashed.
#![allow(unsafe_code)]

use crate::c::{backtrace, loader};
use cor_backends::Crash;
use std::{mem, ptr};

/// The address of the innermost instruction that has a line in the user's source.
pub(super) fn users_instruction(crash: &Crash<'_>) -> Option<usize> {
    let has_line = |address: &usize| loader::users_code_at(*address).is_some();
    if has_line(&crash.instruction) {
        Some(crash.instruction)
    } else if is_loaded(crash.instruction) {
        search_callers()
    } else {
        // The unwinder would crash too. After a call through a bad pointer, x86 has the way back on its stack.
        // SAFETY: a crash that is no overflow has its stack pointer inside a coroutine's stack.
        let top = || unsafe { ptr::with_exposed_provenance::<usize>(crash.stack_pointer).read_unaligned() };
        (cfg!(target_arch = "x86_64") && !crash.is_overflow).then(|| top().wrapping_sub(1)).filter(has_line)
    }
}

fn is_loaded(address: usize) -> bool {
    // SAFETY: zeros are a valid `Dl_info`, which `dladdr` only fills in.
    unsafe { libc::dladdr(ptr::without_provenance(address), &mut mem::zeroed()) != 0 }
}

/// Walks out of the signal handler, and then out of libc or the emulator.
fn search_callers() -> Option<usize> {
    let mut found = None;
    backtrace::walk(&mut |instruction| {
        found = loader::users_code_at(instruction).map(|_| instruction);
        found.is_none() && is_loaded(instruction)
    });
    found
}
