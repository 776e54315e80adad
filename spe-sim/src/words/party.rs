//! Who does something, and what a coroutine can wait for.

use std::fmt;
use std::sync::Arc;

/// A coroutine, as the one who does something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Party {
    /// Cores are numbered with the SPEs first and the PPE last.
    pub core: usize,
    pub coroutine: usize,
    /// Such as "SPE 3, coroutine 1 (reader)".
    pub label: Arc<str>,
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

/// What messages call a core.
pub(crate) fn core_name(core: usize, spes: usize) -> String {
    if core == spes { "PPE".into() } else { format!("SPE {core}") }
}

/// Why a coroutine is blocked.
pub(crate) enum Wait {
    Transfer,
    Tags(u32),
    Reply { operation: &'static str, subject: Arc<str> },
    Port { what: &'static str, spe: usize },
    Join(Arc<str>),
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transfer => f.write_str("waits for a transfer"),
            Self::Tags(mask) => write!(f, "waits for tag mask {mask:#x}"),
            Self::Reply { operation, subject } => write!(f, "waits to {operation} {subject}"),
            Self::Port { what, spe } => write!(f, "waits to {what} of SPE {spe}"),
            Self::Join(whom) => write!(f, "waits to join {whom}"),
        }
    }
}
