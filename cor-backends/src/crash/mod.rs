//! Says which coroutine overflowed its stack or crashed.
#![allow(unsafe_code)]

mod details;
#[cfg(has_mmap)]
mod handler;
#[cfg(has_mmap)]
mod signal_stack;

pub use details::{Crash, OtherStack};

/// Makes a crash inside a coroutine end the process with a message and `exit_status`.
///
/// A stack overflow always prints the coroutine's name and stack size, and by default then aborts. After
/// this call it exits instead, and so do `SIGSEGV`, `SIGBUS`, `SIGFPE`, `SIGILL`, `SIGTRAP` and `SIGABRT`
/// inside a coroutine, each naming it. No destructor runs. A signal outside any coroutine goes to
/// whatever handled it before.
///
/// This affects the whole process, so it is for `main` and not for a library. On Windows it does nothing.
pub fn report_crashes(exit_status: i32) {
    #[cfg(has_mmap)]
    handler::report_all(exit_status);
    #[cfg(not(has_mmap))]
    let _ = exit_status;
}

/// Has [`report_crashes`] ask `find` about a stack pointer that is in no coroutine's own stack or guard.
///
/// It runs in the signal handler. Each call replaces the one before. On Windows it does nothing.
pub fn know_other_stacks(find: fn(usize) -> Option<OtherStack>) {
    #[cfg(has_mmap)]
    handler::find_other_stacks_with(find);
    #[cfg(not(has_mmap))]
    let _ = find;
}

/// Has `explain` add to the message about a crash or an overflow, such as the line of source.
///
/// It gets the crash and standard error. It runs once, in the signal handler on the thread that crashed, with
/// 256 KiB of stack. The crashed code may hold any lock, the allocator's included, so the process ends anyway
/// after 5 seconds.
///
/// Each call replaces the one before. On Windows it does nothing.
pub fn explain_crashes(explain: fn(&Crash<'_>, &mut dyn std::fmt::Write)) {
    #[cfg(has_mmap)]
    handler::explain_with(explain);
    #[cfg(not(has_mmap))]
    let _ = explain;
}

/// Makes sure that a stack overflow on this thread is reported.
#[inline]
pub fn watch_this_thread() {
    #[cfg(has_mmap)]
    {
        thread_local!(static WATCHED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        if !WATCHED.replace(true) {
            handler::report_overflows();
            signal_stack::ensure();
        }
    }
}
