//! The calls in progress on a thread, by the system's unwinder.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

type Visitor<'a> = &'a mut dyn FnMut(usize) -> bool;

/// Shows `go_on` an instruction of each frame of this thread, innermost first, while it says so. This
/// passes through signal handlers, and allocates nothing.
pub(super) fn walk(mut go_on: Visitor<'_>) {
    unsafe extern "C" {
        fn _Unwind_Backtrace(
            visit: unsafe extern "C" fn(*mut c_void, *mut c_void) -> c_int,
            argument: *mut c_void,
        ) -> c_int;
    }
    unsafe extern "C" fn visit(frame: *mut c_void, visitor: *mut c_void) -> c_int {
        const GO_ON: c_int = 0;
        const STOP: c_int = 5;
        // SAFETY: the unwinder passed the frame, and the argument below.
        if unsafe { (*visitor.cast::<Visitor<'_>>())(instruction(frame)) } { GO_ON } else { STOP }
    }
    // SAFETY: `visit` has the type that the unwinder expects, and the argument outlives the call.
    unsafe { _Unwind_Backtrace(visit, (&raw mut go_on).cast()) };
}

/// # Safety
///
/// `frame` is from the unwinder.
#[cfg(not(target_arch = "arm"))]
unsafe fn instruction(frame: *mut c_void) -> usize {
    unsafe extern "C" {
        fn _Unwind_GetIPInfo(frame: *mut c_void, was_interrupted: &mut c_int) -> usize;
    }
    let mut was_interrupted = 0;
    // SAFETY: passed on to the caller.
    let address = unsafe { _Unwind_GetIPInfo(frame, &mut was_interrupted) };
    // The byte before a return address belongs to the call.
    address.wrapping_sub((was_interrupted == 0).into())
}

/// This processor's unwinder has another interface, and C has no tables for it.
#[cfg(target_arch = "arm")]
unsafe fn instruction(_frame: *mut c_void) -> usize {
    0
}

/// The system's number for this thread, or 0 where [`of_thread`] cannot work.
pub(super) fn this_thread() -> usize {
    cfg_select! {
        // SAFETY: the call takes no arguments.
        target_os = "linux" => { unsafe { libc::syscall(libc::SYS_gettid) as usize } }
        _ => { 0 }
    }
}

/// The innermost frames of another thread, which is interrupted for a moment. For one caller at a time.
pub(super) fn of_thread(thread: usize) -> Vec<usize> {
    const PATIENCE_MILLISECONDS: usize = 1000;
    static FRAMES: [AtomicUsize; 64] = [const { AtomicUsize::new(0) }; _];
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    extern "C" fn record(_signal: c_int) {
        let mut slots = FRAMES.iter();
        walk(&mut |instruction| slots.next().inspect(|slot| slot.store(instruction, Relaxed)).is_some());
        IS_DONE.store(true, Release);
    }
    FRAMES.iter().for_each(|slot| slot.store(0, Relaxed));
    IS_DONE.store(false, Release);
    let is_done = |_| {
        std::thread::sleep(Duration::from_millis(1));
        IS_DONE.load(Acquire)
    };
    match interrupt(thread, record) && (0..PATIENCE_MILLISECONDS).any(is_done) {
        true => FRAMES.iter().map(|slot| slot.load(Relaxed)).collect(),
        false => Vec::new(),
    }
}

#[cfg(target_os = "linux")]
fn interrupt(thread: usize, handler: extern "C" fn(c_int)) -> bool {
    // SAFETY: zeros are a valid `sigaction`, nothing else uses the signal, and it can reach only this process.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESTART;
        libc::sigaction(libc::SIGURG, &action, std::ptr::null_mut());
        libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, libc::SIGURG) == 0
    }
}

#[cfg(not(target_os = "linux"))]
fn interrupt(_thread: usize, _handler: extern "C" fn(c_int)) -> bool {
    false
}
