//! A stack for the signal handler, which cannot run on the one that has just overflowed.

use std::mem::{self, MaybeUninit};
use std::ptr;

/// Holds the largest register files, and whichever handler we pass a signal on to.
const SIZE: usize = 128 * 1024;

/// Empty if the thread had a signal stack already, as those that Rust starts usually do.
struct SignalStack(Option<Box<[MaybeUninit<u8>]>>);

thread_local! {
    static OURS: SignalStack = SignalStack::install();
}

pub fn ensure() {
    // This fails only while the thread is ending.
    let _ = OURS.try_with(|_| ());
}

fn current() -> libc::stack_t {
    // SAFETY: zeros are a valid `stack_t`, and this call only reads the setting.
    unsafe {
        let mut current = mem::zeroed();
        libc::sigaltstack(ptr::null(), &mut current);
        current
    }
}

impl SignalStack {
    fn install() -> Self {
        if current().ss_flags & libc::SS_DISABLE == 0 {
            return Self(None);
        }
        let mut memory = Box::new_uninit_slice(SIZE);
        let stack = libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_size: SIZE, ss_flags: 0 };
        // SAFETY: the memory lives until `drop` has taken it away from the kernel.
        unsafe { libc::sigaltstack(&stack, ptr::null_mut()) };
        Self(Some(memory))
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        if self.0.as_ref().is_some_and(|memory| ptr::addr_eq(memory.as_ptr(), current().ss_sp)) {
            let none = libc::stack_t { ss_sp: ptr::null_mut(), ss_size: SIZE, ss_flags: libc::SS_DISABLE };
            // SAFETY: no handler is running, so nothing is on that stack.
            unsafe { libc::sigaltstack(&none, ptr::null_mut()) };
        }
    }
}
