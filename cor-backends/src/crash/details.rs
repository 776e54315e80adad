//! What is known of a crash.

/// A crash or stack overflow inside a coroutine, for [`explain_crashes`](crate::explain_crashes).
#[derive(Debug)]
#[non_exhaustive]
pub struct Crash<'a> {
    /// What has been printed already. It names the coroutine and the signal.
    pub message: std::fmt::Arguments<'a>,
    /// The address of the instruction that faulted, or 0 on a system where that is unknown.
    pub instruction: usize,
    /// The stack pointer there, or on such a system the address that faulted.
    pub stack_pointer: usize,
    /// Whether the coroutine ran out of stack.
    pub is_overflow: bool,
}

/// A stack that a coroutine has moved to by itself, for [`know_other_stacks`](crate::know_other_stacks).
#[derive(Debug)]
#[cfg_attr(not(has_mmap), expect(dead_code, reason = "only the signal handler reads it"))]
pub struct OtherStack {
    pub(super) owner: String,
    pub(super) bytes: std::ops::Range<usize>,
}

impl OtherStack {
    /// The stack that has the addresses `bytes`, above a guard. Messages begin with `owner`.
    pub fn new(owner: String, bytes: std::ops::Range<usize>) -> Self {
        Self { owner, bytes }
    }
}
