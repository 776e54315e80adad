//! What the run flags can settle only when the process ends, since a program may always run again.
#![allow(unsafe_code)]

use parking_lot::Mutex;
use std::io::Write;
use std::sync::Once;

static FAILURE: Mutex<Option<String>> = Mutex::new(None);

/// Makes the process print `message` as an error when it ends, and exit with status 1. `None` takes that back.
pub(crate) fn fail_with(message: Option<String>) {
    static REGISTER: Once = Once::new();
    if message.is_some() {
        // SAFETY: `finish` takes no arguments, does not unwind, and lives as long as the process.
        REGISTER.call_once(|| _ = unsafe { libc::atexit(finish) });
    }
    *FAILURE.lock() = message;
}

extern "C" fn finish() {
    if let Some(message) = FAILURE.lock().take() {
        let _ = writeln!(std::io::stderr(), "error: {message}");
        // SAFETY: a null stream asks libc to flush all of its own, which `_exit` would leave unwritten.
        unsafe {
            libc::fflush(std::ptr::null_mut());
            libc::_exit(1);
        }
    }
}
