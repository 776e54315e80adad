//! What the crash handler says about a stack.

use std::fmt;

/// Who runs on a stack.
#[repr(align(16))]
pub struct Label {
    pub name: Option<String>,
    /// The size that was asked for.
    pub size: usize,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name.as_deref().unwrap_or("an unnamed coroutine"))
    }
}
