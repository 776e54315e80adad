//! A C program's crash: finds its line, and has the run report what it had found so far.
//!
//! All of this runs in a signal handler, which never returns to the program.
#![allow(unsafe_code)]

mod allocator;
mod culprit;

pub use allocator::CrashProof;

use super::{loader, monitor};
use cor_backends::Crash;
use parking_lot::{Condvar, Mutex};
use spe_sim::service::{CallSite, abandon_run};
use std::cell::Cell;
use std::ffi::c_int;
use std::fmt::Write;
use std::sync::OnceLock;
use std::time::Duration;
use std::{mem, ptr};

static MESSAGE: OnceLock<String> = OnceLock::new();

/// A front end calls this before it runs a program, on the thread that would report a crash.
pub(super) fn explain_crashes() {
    // A thread's first wait allocates from libc's heap, whose lock a crash may keep. So that happens now.
    Condvar::new().wait_for(&mut Mutex::new(()).lock(), Duration::ZERO);
    cor_backends::explain_crashes(explain);
}

fn explain(crash: &Crash<'_>, _errors: &mut dyn Write) {
    allocator::leave_the_heap();
    let message = MESSAGE.get_or_init(|| crash.message.to_string());
    survive_a_damaged_stack();
    let instruction = culprit::users_instruction(crash);
    let site = instruction.map(|address| CallSite::code(address as u64)).unwrap_or_default();
    if crash.is_overflow {
        monitor::note_overflow(crash.stack_pointer, site);
    }
    let code = instruction.and_then(loader::users_code_at);
    abandon_run(code.as_ref().and_then(|code| *code.core.lock()), message, site);
}

/// If the search for the line crashes too, the findings are still reported.
fn survive_a_damaged_stack() {
    thread_local!(static IS_SEARCHING: Cell<bool> = const { Cell::new(false) });
    extern "C" fn go_on_without_a_line(_signal: c_int) {
        // Other SPEs often crash at the same place a moment later. They wait for the process to end.
        while !IS_SEARCHING.get() {
            std::thread::sleep(Duration::MAX);
        }
        abandon_run(None, MESSAGE.get().map_or("", String::as_str), CallSite::default());
        // SAFETY: `_exit` is allowed in a signal handler.
        unsafe { libc::_exit(1) }
    }
    IS_SEARCHING.set(true);
    for signal in [libc::SIGSEGV, libc::SIGBUS] {
        // SAFETY: zeros are a valid `sigaction` with an empty set, and the handler has the right type.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = go_on_without_a_line as *const () as usize;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(signal, &action, ptr::null_mut());
            libc::sigaddset(&mut action.sa_mask, signal);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &action.sa_mask, ptr::null_mut());
        }
    }
}
