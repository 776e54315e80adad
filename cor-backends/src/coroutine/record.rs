//! What a coroutine and its resumer share.

use super::unwind::{self, Unwinding};
use crate::backend::{Context, Switch};
use crate::stack::{Area, PAINT};
use crate::word::Word;
use core::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    /// Not started, suspended or running.
    Live,
    /// Being dropped: a resume carries no value, and tells the coroutine to unwind.
    Cancelled,
    Finished,
}

/// Lives at the top of the coroutine's stack. Only the side that is running touches it.
#[repr(C)]
pub struct Record<B: Switch> {
    /// Before `stack`, so that a thread is joined before its stack is reused.
    pub context: B::Context,
    pub state: Cell<State>,
    pub started: Cell<bool>,
    pub resumer_is_panicking: Cell<bool>,
    pub unwinding: Unwinding,
    /// The closure until it starts, and its outcome once it has ended.
    pub job: *mut (),
    pub area: Area,
    /// `None` if the caller supplied the stack.
    #[cfg(feature = "std")]
    pub stack: Option<crate::stack::Stack>,
}

impl<B: Switch> Record<B> {
    /// Resumes the coroutine, having noted whether the resumer is panicking.
    ///
    /// # Safety
    /// As for [`Context::resume`].
    #[inline(always)]
    pub unsafe fn resume(&self, word: Option<Word>) -> Option<Word> {
        // SAFETY: the caller's promise.
        unsafe { if unwind::panicking() { self.resume_in_panic(word) } else { self.context.resume(word) } }
    }

    #[cold]
    #[inline(never)]
    unsafe fn resume_in_panic(&self, word: Option<Word>) -> Option<Word> {
        self.resumer_is_panicking.set(true);
        // SAFETY: the caller's promise.
        let word = unsafe { self.context.resume(word) };
        self.resumer_is_panicking.set(false);
        word
    }

    /// Whether the coroutine itself is unwinding. Rust counts panics by thread, so a coroutine that shares its
    /// resumer's thread sees that one's panic too.
    #[inline(always)]
    pub fn is_unwinding(&self) -> bool {
        unwind::panicking() && self.owns_panic()
    }

    #[cold]
    #[inline(never)]
    fn owns_panic(&self) -> bool {
        let inherited = self.resumer_is_panicking.get() && self.context.shares_thread();
        !inherited || self.unwinding.seems_under_way()
    }

    pub fn stack_high_water(&self) -> usize {
        #[cfg(feature = "std")]
        if let Some(stack) = &self.stack {
            return stack.high_water();
        }
        // SAFETY: a caller's stack is painted, and lives as long as the record.
        unsafe { self.area.high_water(PAINT) }
    }
}
