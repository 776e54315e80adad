//! What a coroutine and its resumer share.

use super::unwind::Unwinding;
use crate::backend::Switch;
use crate::stack::{Area, PAINT};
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
    pub running: Cell<bool>,
    pub unwinding: Unwinding,
    /// The closure until it starts, and its outcome once it has ended.
    pub job: *mut (),
    pub area: Area,
    /// `None` if the caller supplied the stack.
    #[cfg(feature = "std")]
    pub stack: Option<crate::stack::Stack>,
}

impl<B: Switch> Record<B> {
    pub fn stack_high_water(&self) -> usize {
        #[cfg(feature = "std")]
        if let Some(stack) = &self.stack {
            return stack.high_water();
        }
        // SAFETY: a caller's stack is painted, and lives as long as the record.
        unsafe { self.area.high_water(PAINT) }
    }
}
