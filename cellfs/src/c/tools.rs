//! The debuggers and memory checkers under which this process may run.
#![allow(unsafe_code)]

use crate::Result;
use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

/// Holds what `LD_PRELOAD` was before this process put the sanitizer's library first in it.
const OWN_PRELOAD: &str = "CELLFS_PRELOAD_BEFORE_SANITIZER";

/// Whether gdb, or another tracer, started this process.
pub(super) fn is_debugged() -> bool {
    static IS_TRACED: LazyLock<bool> = LazyLock::new(|| {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        status.lines().any(|line| line.strip_prefix("TracerPid:").is_some_and(|tracer| tracer.trim() != "0"))
    });
    *IS_TRACED
}

pub(super) fn has_address_sanitizer() -> bool {
    // SAFETY: the name ends with a zero, and the address is not used.
    static PRESENT: LazyLock<bool> =
        LazyLock::new(|| !unsafe { libc::dlsym(libc::RTLD_DEFAULT, c"__asan_init".as_ptr()) }.is_null());
    *PRESENT
}

/// Whether AddressSanitizer or valgrind has taken over `malloc`.
pub(super) fn is_memory_checked() -> bool {
    static HAS_VALGRIND: LazyLock<bool> =
        LazyLock::new(|| env::var("LD_PRELOAD").is_ok_and(|libraries| libraries.contains("vgpreload")));
    *HAS_VALGRIND || has_address_sanitizer()
}

/// Whether [`restart_with_sanitizer`] started this process, which then repeats what the first has said.
pub(super) fn is_restarted() -> bool {
    env::var_os(OWN_PRELOAD).is_some()
}

/// Keeps the sanitizer out of a process that this one starts.
pub(super) fn spare(child: &mut Command) {
    if let Some(libraries) = env::var_os(OWN_PRELOAD) {
        child.env("LD_PRELOAD", libraries);
    }
}

/// Runs the command again with AddressSanitizer's `library`, which works only if it is loaded before libc.
///
/// Returns only if that fails.
pub(super) fn restart_with_sanitizer(library: &OsStr) -> Result<()> {
    let cannot = |why: &str| {
        let cure = "install it, and set CC to the compiler that built the program";
        format!("cannot load AddressSanitizer's {}{why}; {cure}", library.display()).into()
    };
    if is_restarted() {
        return Err(cannot(""));
    }
    let before = |name: &str, first: &OsStr| -> OsString {
        [first, ":".as_ref(), &env::var_os(name).unwrap_or_default()].into_iter().collect()
    };
    let error = Command::new(env::current_exe()?)
        .args(env::args_os().skip(1))
        .env(OWN_PRELOAD, env::var_os("LD_PRELOAD").unwrap_or_default())
        .env("LD_PRELOAD", before("LD_PRELOAD", library))
        // The program is unloaded before the search for leaks, so whatever its globals held would count as one.
        .env("ASAN_OPTIONS", before("ASAN_OPTIONS", "detect_leaks=0".as_ref()))
        .exec();
    Err(cannot(&format!(": {error}")))
}
