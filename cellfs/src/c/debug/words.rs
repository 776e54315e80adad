//! The types that the readers of debugging information share.

use std::ops::Range;
use std::sync::Arc;

pub(super) type Reader = gimli::EndianArcSlice<gimli::RunTimeEndian>;
pub(super) type Dwarf = addr2line::Context<Reader>;

/// A variable of the program's, or as much as is known of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// `None` for what the debugging information does not describe, such as a block from `alloca`.
    pub name: Option<Arc<str>>,
    /// For one with no name, the end is the furthest that it can reach.
    pub bytes: Range<usize>,
}
