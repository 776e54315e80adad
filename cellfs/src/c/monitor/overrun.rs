//! A transfer that passes the end of the variable or block in which it starts.

use super::heap::Block;
use crate::c::debug::Variable;
use spe_sim::FindingKind;
use spe_sim::service::{Caller, Direction, Fault};
use std::ops::Range;

/// What a transfer's buffer lies in.
pub(super) enum Holder {
    Variable(Variable),
    Block(Block),
}

impl Holder {
    pub fn bytes(&self) -> &Range<usize> {
        match self {
            Self::Variable(variable) => &variable.bytes,
            Self::Block(block) => &block.bytes,
        }
    }

    /// The bytes from `address` on that are known to be its own.
    pub fn sure_room(&self, address: usize) -> usize {
        if matches!(self, Self::Variable(Variable { name: None, .. })) {
            0
        } else {
            self.bytes().end - address
        }
    }

    #[cold]
    pub fn report_overrun(&self, caller: Caller<'_>, direction: Direction, address: usize, count: usize) {
        let (who, size, offset) = (caller.party(), self.bytes().len(), address - self.bytes().start);
        let (holder, allocation) = match self {
            Self::Variable(Variable { name: Some(name), .. }) => {
                (format!("`{name}`, which has {size}"), None)
            }
            Self::Variable(_) => (format!("an array on the stack, which has at most {size}"), None),
            Self::Block(block) => {
                (format!("a heap block, which has {size}"), caller.reporter().locate(block.allocated_at))
            }
        };
        let (verb, way) = if direction == Direction::Get { ("reads", "into") } else { ("writes", "from") };
        let start = if offset == 0 { String::new() } else { format!(" offset {offset} of") };
        let origin = allocation.map(|line| format!(" and was allocated at {line}")).unwrap_or_default();
        let problem = format!("{who} {verb} {count} bytes {way}{start} {holder}{origin}");
        let cure = "transfer no more than there is room for, or make the buffer larger";
        caller.reporter().report(Fault::new(FindingKind::Overrun, problem, cure).by(who));
    }
}
