//! Finds the user's line on the stack of a thread that has crashed.
#![allow(unsafe_code)]

use crate::c::loader;
use cor_backends::Crash;
use std::ffi::{c_int, c_void};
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
    type Visit = unsafe extern "C" fn(*mut c_void, &mut usize) -> c_int;
    unsafe extern "C" {
        fn _Unwind_Backtrace(visit: Visit, found: &mut usize) -> c_int;
    }
    unsafe extern "C" fn visit(frame: *mut c_void, found: &mut usize) -> c_int {
        const GO_ON: c_int = 0;
        const STOP: c_int = 5;
        // SAFETY: the unwinder passed the frame.
        let call = unsafe { return_address(frame) }.wrapping_sub(1);
        *found = loader::users_code_at(call).map_or(0, |_| call);
        if *found == 0 && is_loaded(call) { GO_ON } else { STOP }
    }
    let mut found = 0;
    // SAFETY: `visit` has the type that the unwinder expects, and stops it before it leaves known code.
    unsafe { _Unwind_Backtrace(visit, &mut found) };
    (found != 0).then_some(found)
}

/// # Safety
///
/// `frame` is from the unwinder.
unsafe fn return_address(frame: *mut c_void) -> usize {
    cfg_select! {
        // Its unwinder has another interface.
        target_arch = "arm" => {
            let _ = frame;
            0
        }
        _ => {
            unsafe extern "C" {
                fn _Unwind_GetIP(frame: *mut c_void) -> usize;
            }
            // SAFETY: passed on to the caller.
            unsafe { _Unwind_GetIP(frame) }
        }
    }
}
