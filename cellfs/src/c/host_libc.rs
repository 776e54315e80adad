//! The parts of the host's libc that a C program shares with the emulator.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::ptr;
use std::sync::Once;

unsafe extern "C" {
    #[cfg_attr(any(target_vendor = "apple", target_os = "freebsd"), link_name = "__stdoutp")]
    static mut stdout: *mut libc::FILE;
}

/// Keeps a crash from losing the lines that `printf` has printed.
pub(super) fn buffer_stdout_by_line() {
    static ONCE: Once = Once::new();
    // SAFETY: `stdout` is libc's own stream, which no C program has used yet.
    ONCE.call_once(|| _ = unsafe { libc::setvbuf(stdout, ptr::null_mut(), libc::_IOLBF, 0) });
}

pub(super) fn flush_stdout() {
    // SAFETY: `stdout` is libc's own stream, and libc locks it.
    unsafe { libc::fflush(stdout) };
}

/// Closes a host descriptor unless it is the emulator's, and says whether it did.
///
/// The emulator's are the standard three and those that Rust opened, which are all close-on-exec.
pub(super) fn close_if_the_programs(descriptor: c_int) -> bool {
    // SAFETY: neither call touches memory, and no Rust value owns a descriptor that passes the test.
    unsafe { descriptor > 2 && libc::fcntl(descriptor, libc::F_GETFD) == 0 && libc::close(descriptor) == 0 }
}

/// While this lives, the process ends quietly once nobody reads its standard output, as after `| head`.
///
/// C programs seldom look at what `printf` returns. They count on `SIGPIPE`, which Rust ignores.
pub(super) struct EndWithReader(libc::sighandler_t);

impl EndWithReader {
    pub fn new() -> Self {
        extern "C" fn on_broken_pipe(_: c_int) {
            let mut output = libc::pollfd { fd: libc::STDOUT_FILENO, events: libc::POLLOUT, revents: 0 };
            // SAFETY: both calls are allowed in a signal handler, and `output` is one valid entry.
            unsafe {
                // The pipe may have been another, such as a client's socket.
                if libc::poll(&mut output, 1, 0) == 1 && output.revents & (libc::POLLERR | libc::POLLHUP) != 0
                {
                    libc::_exit(0);
                }
            }
        }
        // SAFETY: the handler has the right type, and touches nothing of the interrupted code's.
        Self(unsafe { libc::signal(libc::SIGPIPE, on_broken_pipe as *const () as libc::sighandler_t) })
    }
}

impl Drop for EndWithReader {
    fn drop(&mut self) {
        // SAFETY: this is the disposition that `new` found.
        unsafe { libc::signal(libc::SIGPIPE, self.0) };
    }
}
