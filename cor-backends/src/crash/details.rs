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
