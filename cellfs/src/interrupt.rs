//! Ctrl-C during a run: the run stops and reports, and then the signal ends the process as it would have.
#![allow(unsafe_code)]

use libc::c_int;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};

const SIGNALS: [c_int; 2] = [libc::SIGINT, libc::SIGTERM];

pub(crate) static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Catches Ctrl-C and termination until it is dropped, unless the program has its own ideas about them.
pub(crate) struct Interrupts(Vec<c_int>);

extern "C" fn note(signal: c_int) {
    SIGNAL.store(signal, SeqCst);
    INTERRUPTED.store(true, SeqCst);
}

/// Gives `signal` the handler `new` if it has `old`, and says whether it did.
fn replace_handler(signal: c_int, old: libc::sighandler_t, new: libc::sighandler_t, flags: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and the only handler that we set stores two atomics.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(signal, std::ptr::null(), &mut action) != 0 || action.sa_sigaction != old {
            return false;
        }
        (action.sa_sigaction, action.sa_flags) = (new, flags as _);
        libc::sigaction(signal, &action, std::ptr::null_mut()) == 0
    }
}

fn our_handler() -> libc::sighandler_t {
    note as extern "C" fn(c_int) as libc::sighandler_t
}

impl Interrupts {
    pub fn catch() -> Self {
        Self::catch_with(libc::SA_RESTART)
    }

    /// The signal also ends a system call that waits.
    pub fn catch_and_wake() -> Self {
        Self::catch_with(0)
    }

    fn catch_with(flags: c_int) -> Self {
        Self(
            SIGNALS
                .into_iter()
                .filter(|&signal| replace_handler(signal, libc::SIG_DFL, our_handler(), flags))
                .collect(),
        )
    }
}

/// For a process that was forked while the signals were caught.
pub(crate) fn stop_catching() {
    drop(Interrupts(SIGNALS.into()));
}

impl Drop for Interrupts {
    fn drop(&mut self) {
        for &signal in &self.0 {
            replace_handler(signal, our_handler(), libc::SIG_DFL, 0);
        }
    }
}

/// If a signal was caught, calls `say` and ends the process by that signal, so that a shell's loop ends too.
pub(crate) fn pass_on(say: impl FnOnce()) {
    if INTERRUPTED.load(SeqCst) {
        let signal = SIGNAL.load(SeqCst);
        say();
        replace_handler(signal, our_handler(), libc::SIG_DFL, 0);
        // SAFETY: `raise` takes a plain number.
        unsafe { libc::raise(signal) };
        std::process::exit(128 + signal);
    }
}
