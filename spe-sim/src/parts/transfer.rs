//! The description of a transfer, whether the program issued it by hand or through a service.

use super::memory::{Region, describe_bytes};
use super::rules::{MAX_LIST, TAGS, check_transfer, lines_touched};
use crate::words::{Access, Error, Party, Result, Stamp};
use smallvec::SmallVec;
use std::collections::VecDeque;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

/// Which way data moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Into the local store.
    Get,
    /// Out of it.
    Put,
}

impl Direction {
    pub(crate) fn verb(self) -> &'static str {
        if self == Self::Get { "get" } else { "put" }
    }
}

impl From<Direction> for Access {
    fn from(direction: Direction) -> Self {
        if direction == Direction::Get { Self::Read } else { Self::Write }
    }
}

/// One stretch of bytes. Only a list has several.
pub(crate) struct Element {
    /// Positions in the buffer.
    pub local: Range<usize>,
    /// Where they lie at the far end.
    pub offset: u64,
}

impl Element {
    pub fn far(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.local.len() as u64)
    }
}

pub(crate) type Elements = SmallVec<[Element; 1]>;

/// Places the offsets and sizes of `list` in a buffer, from byte `slot` on.
pub(crate) fn lay_out_list(mut slot: usize, list: &[(u64, usize)]) -> Result<Elements> {
    if list.len() > MAX_LIST {
        return Err(Error::rule(format!("a list has at most {} elements, not {}", MAX_LIST, list.len())));
    }
    if !slot.is_multiple_of(16) {
        return Err(Error::rule(format!(
            "a list must start at a multiple of 16 bytes in the buffer, not {slot}"
        )));
    }
    let place = |&(offset, size): &(u64, usize)| {
        let first = slot.saturating_add(if size < 16 { (offset % 16) as usize } else { 0 });
        slot = slot.saturating_add(size.div_ceil(16).saturating_mul(16));
        Element { local: first..first.saturating_add(size), offset }
    };
    Ok(list.iter().map(place).collect())
}

pub(crate) fn check_command(elements: &[Element], buffer_size: usize, tag: u8) -> Result<()> {
    if usize::from(tag) >= TAGS {
        return Err(Error::rule(format!("tags are 0 to 31, not {}", tag)));
    }
    elements.iter().try_for_each(|Element { local, offset }| {
        if local.start > local.end || local.end > buffer_size {
            return Err(Error::rule(format!(
                "bytes {local:?} are not inside the buffer, which has {buffer_size}"
            )));
        }
        check_transfer(local.start, *offset, local.len())
    })
}

/// The end of a transfer that is not in the local store.
pub(crate) enum FarEnd {
    Memory(Region),
    /// Something that the PPE's service keeps. Cores can race for it only if it has a region.
    Service {
        name: Arc<str>,
        region: Option<Region>,
    },
}

impl FarEnd {
    pub fn name(&self) -> Arc<str> {
        match self {
            Self::Memory(region) => region.name(),
            Self::Service { name, .. } => name.clone(),
        }
    }

    /// What a message calls these `bytes` of it.
    pub fn describe(&self, bytes: &Range<u64>) -> String {
        self.region().map_or_else(|| describe_bytes(bytes, &self.name()), |region| region.describe(bytes))
    }

    pub fn region(&self) -> Option<&Region> {
        match self {
            Self::Memory(region) => Some(region),
            Self::Service { region, .. } => region.as_ref(),
        }
    }
}

/// What a transfer asks of the bus, and of memory or another local store.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    /// How many cache lines it touches.
    pub lines: u64,
    pub direction: Direction,
    /// The SPE at the far end, unless that is memory.
    pub far_spe: Option<usize>,
}

/// A command's place in the MFC's queue.
#[derive(Clone, Copy)]
pub(crate) struct Ticket {
    pub id: u64,
    pub tag: u8,
    /// Commands of the same tag with a lower id must land before this one starts.
    pub after: u64,
}

pub(crate) struct Transfer {
    /// Who issued it, where and when.
    pub who: Party,
    pub direction: Direction,
    /// What it does to the far end.
    pub access: Access,
    pub far_end: FarEnd,
    /// The buffer's address, unless Rust's borrowing keeps everybody else away from it.
    pub buffer: Option<usize>,
    /// In the order of their positions in the buffer.
    pub elements: Elements,
    /// Only a command by hand has one.
    pub ticket: Option<Ticket>,
    /// What the core knew when it issued the transfer.
    pub known: Stamp,
}

impl Transfer {
    pub fn size(&self) -> usize {
        self.elements.iter().map(|element| element.local.len()).sum()
    }

    pub fn load(&self) -> Load {
        Load {
            lines: self
                .elements
                .iter()
                .map(|element| lines_touched(element.offset, element.local.len()))
                .sum(),
            direction: self.direction,
            far_spe: self.far_end.region().and_then(Region::home),
        }
    }

    /// Takes `transfer` out of a list that has the oldest first, and says whether it was there.
    pub fn remove(list: &mut VecDeque<Arc<Self>>, transfer: &Arc<Self>) -> bool {
        list.iter()
            .position(|other| Arc::ptr_eq(other, transfer))
            .and_then(|index| list.remove(index))
            .is_some()
    }

    /// Whether a fence or barrier holds this transfer behind `earlier`.
    pub fn must_follow(&self, earlier: &Self) -> bool {
        let tickets = self.ticket.zip(earlier.ticket);
        tickets.is_some_and(|(ours, theirs)| ours.tag == theirs.tag && theirs.id < ours.after)
    }
}

/// The elements that `part` names, of `count`. It may be out of bounds.
pub(crate) fn elements_of(part: impl RangeBounds<usize>, count: usize) -> Range<usize> {
    let start = match part.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match part.end_bound() {
        Bound::Included(&last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => count,
    };
    start..end
}
