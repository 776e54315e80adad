//! The settings of one coroutine.

use crate::Priority;

/// How to make a [`Task`](crate::Task) or a [`Coroutine`](crate::Coroutine).
#[derive(Clone, Debug)]
#[must_use]
pub struct TaskOptions {
    pub(crate) name: Option<String>,
    pub(crate) stack_size: usize,
    pub(crate) priority: Priority,
    pub(crate) measure_stack: bool,
}

impl TaskOptions {
    /// No name, 256 KiB of stack that is not measured, and the middle priority.
    #[inline]
    pub fn new() -> Self {
        Self { name: None, stack_size: 256 * 1024, priority: Priority::default(), measure_stack: false }
    }

    /// What to call the coroutine if it overflows its stack or crashes.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// At least this many bytes of stack. Less than 32 KiB gives 32 KiB, and more than 1 GiB is an error.
    /// Only the pages that the coroutine touches take memory.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = bytes;
        self
    }

    /// How urgent the task is. It matters only to a [`Scheduler`](crate::Scheduler).
    pub fn priority(mut self, priority: Priority) -> Self {
        self.priority = priority;
        self
    }

    /// Whether to keep a high-water mark. On Linux that costs a system call for each coroutine;
    /// elsewhere it fills the stack with a pattern, so that all of it takes memory.
    pub fn measure_stack(mut self, measure: bool) -> Self {
        self.measure_stack = measure;
        self
    }
}

impl Default for TaskOptions {
    fn default() -> Self {
        Self::new()
    }
}
