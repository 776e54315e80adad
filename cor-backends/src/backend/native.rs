//! The native backend: swap the stack pointer and jump. The assembly is in `arch/`.

use super::Entry;
use crate::arch::{self, COROUTINE, RESUMER, Sides};
use crate::word::Word;

#[repr(C)]
pub struct Context {
    /// First, so that a pointer to it is a pointer to the context.
    pub(crate) sides: Sides,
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
        Self { sides: unsafe { Sides::new(top, start) }, entry }
    }
}

unsafe extern "C" fn start(sides: *const Sides, word: Word) -> ! {
    // SAFETY: the first `resume` parked itself and passed its context, which outlives the coroutine.
    unsafe {
        (*sides.cast::<Context>()).entry.run(word);
        arch::switch::<COROUTINE, RESUMER>(sides, None);
    }
    unreachable!("a finished coroutine was resumed")
}

impl super::Context for Context {
    #[inline(always)]
    unsafe fn resume(&self, word: Option<Word>) -> Option<Word> {
        // SAFETY: the coroutine is not running, so it is parked.
        let word = unsafe { arch::switch::<RESUMER, COROUTINE>((&raw const *self).cast(), word) };
        self.sides.clear_resumer();
        word
    }

    #[inline(always)]
    unsafe fn suspend(&self, word: Word) -> Option<Word> {
        // SAFETY: the coroutine is running, so its resumer is parked.
        unsafe { arch::switch::<COROUTINE, RESUMER>((&raw const *self).cast(), Some(word)) }
    }

    fn is_running(&self) -> bool {
        self.sides.has_parked_resumer()
    }
}
