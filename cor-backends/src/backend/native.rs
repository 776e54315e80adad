//! The native backend: swap the stack pointer and jump. The assembly is in `arch/`.

use super::Entry;
use crate::arch::{self, Parked};
use crate::word::Word;

#[repr(C)]
pub struct Context {
    /// First, so that a pointer to it is a pointer to the context.
    pub(crate) parked: Parked,
    entry: Entry,
}

impl Context {
    /// # Safety
    /// `stack` is unused, and outlives the context.
    #[cfg(feature = "std")]
    #[inline]
    pub unsafe fn new(stack: &crate::stack::Stack, entry: Entry) -> std::io::Result<Self> {
        // SAFETY: the caller's promise.
        Ok(unsafe { Self::below(stack.area.top, entry) })
    }

    /// # Safety
    /// `top` is the 16-byte aligned upper end of an unused stack that outlives the context.
    #[inline]
    pub unsafe fn below(top: *mut u8, entry: Entry) -> Self {
        // SAFETY: the caller's promise.
        Self { parked: unsafe { arch::prepare(top, start) }, entry }
    }
}

unsafe extern "C" fn start(parked: *const Parked, word: Word) -> ! {
    // SAFETY: the first `resume` passed its context, which outlives the coroutine, and is now parked.
    unsafe {
        (*parked.cast::<Context>()).entry.run(word);
        arch::switch(parked, Word::uninit());
    }
    unreachable!("a finished coroutine was resumed")
}

impl super::Context for Context {
    #[inline(always)]
    unsafe fn resume(&self, word: Word) -> Word {
        // SAFETY: the coroutine is not running, so it is the parked side.
        unsafe { arch::switch((&raw const *self).cast(), word) }
    }

    #[inline(always)]
    unsafe fn suspend(&self, word: Word) -> Word {
        // SAFETY: the coroutine is running, so its resumer is the parked side.
        unsafe { arch::switch((&raw const *self).cast(), word) }
    }
}
