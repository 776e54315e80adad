//! What the run flags can settle only when the process ends, since a program may always run again.
#![allow(unsafe_code)]

use crate::Result;
use parking_lot::Mutex;
use std::io::Write;
use std::sync::{Once, OnceLock};

static FAILURE: Mutex<Option<String>> = Mutex::new(None);
static LAST_WORK: OnceLock<fn() -> Result<()>> = OnceLock::new();

/// Makes the process print `message` as an error when it ends, and exit with status 1. `None` takes that back.
pub(crate) fn fail_with(message: Option<String>) {
    if message.is_some() {
        register();
    }
    *FAILURE.lock() = message;
}

/// Makes the process call `work` when it ends, and fail if that does. There is room for one such function.
pub(crate) fn finish_with(work: fn() -> Result<()>) {
    LAST_WORK.get_or_init(|| work);
    register();
}

fn register() {
    static ONCE: Once = Once::new();
    // SAFETY: `finish` takes no arguments, cannot unwind, and lives as long as the process.
    ONCE.call_once(|| _ = unsafe { libc::atexit(finish) });
}

extern "C" fn finish() {
    let unfinished = LAST_WORK.get().and_then(|work| work().err()).map(|error| error.to_string());
    if let Some(message) = FAILURE.lock().take().or(unfinished) {
        let _ = writeln!(std::io::stderr(), "error: {message}");
        // SAFETY: a null stream asks libc to flush all of its own, which `_exit` would leave unwritten.
        unsafe {
            libc::fflush(std::ptr::null_mut());
            libc::_exit(1);
        }
    }
}
