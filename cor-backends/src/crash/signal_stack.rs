//! A stack for the signal handler, which cannot run on the one that has just overflowed.

use std::mem::{self, MaybeUninit};
use std::ptr;

/// Holds the largest register files, and then the user's explanation or whichever handler we pass a signal on to.
const SIZE: usize = 320 * 1024;

/// Ours and the one that it replaced, unless the thread had one as large. Those that Rust makes are small.
struct SignalStack(Option<(Box<[MaybeUninit<u8>]>, libc::stack_t)>);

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
        let previous = current();
        if previous.ss_flags & libc::SS_DISABLE == 0 && previous.ss_size >= SIZE {
            return Self(None);
        }
        let mut memory = Box::new_uninit_slice(SIZE);
        let stack = libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_size: SIZE, ss_flags: 0 };
        // SAFETY: the memory lives until `drop` has taken it away from the kernel.
        unsafe { libc::sigaltstack(&stack, ptr::null_mut()) };
        Self(Some((memory, previous)))
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        if let Some((memory, previous)) = &self.0
            && ptr::addr_eq(memory.as_ptr(), current().ss_sp)
        {
            // Apple checks the size even of a stack that is being disabled.
            let previous = libc::stack_t {
                ss_size: if previous.ss_sp.is_null() { SIZE } else { previous.ss_size },
                ..*previous
            };
            // SAFETY: no handler is running, so nothing is on our stack. Whoever made the previous one
            // would have disabled ours before freeing it.
            unsafe { libc::sigaltstack(&previous, ptr::null_mut()) };
        }
    }
}
