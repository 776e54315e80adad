//! What the checker reports.

use std::fmt;
use std::ops::Range;

/// A fault that the checker found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What sort of fault it is.
    pub kind: FindingKind,
    /// Names both parties, the file and the bytes.
    pub message: String,
    /// The file or region.
    pub file: String,
    /// The first bytes of it at which these two parties met.
    pub bytes: Range<u64>,
}

/// What sort of fault a [`Finding`] is. `Display` gives `race` or `buffer-overlap`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// Two cores touched the same bytes, one writing, with nothing ordering them.
    Race,
    /// Two transfers in flight shared local store bytes and one wrote them, or a buffer changed in flight.
    BufferOverlap,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Race { "race" } else { "buffer-overlap" })
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.message)
    }
}
