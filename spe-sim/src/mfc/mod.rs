//! The memory flow controller, driven by hand.

mod atomic;
mod buffer;
mod queue;
mod rules;

pub(crate) use atomic::Lines;
pub use buffer::DmaBuffer;
pub(crate) use queue::Queue;
pub(crate) use rules::{MAX_TRANSFER, lines_touched};

use crate::core::Wait;
use crate::link::Link;
use crate::{Error, LocalBuffer, Region, Result};
use bytemuck::Pod;
use queue::{Element, Request};
use std::fmt;
use std::ops::{Bound, RangeBounds};

/// `Get` fills the local store; `Put` fills main memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Get,
    Put,
}

impl Direction {
    pub(crate) fn verb(self) -> &'static str {
        if self == Self::Get { "get" } else { "put" }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.verb())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Order {
    Free,
    Fence,
    Barrier,
}

/// The group, 0 to 31, that a command belongs to, and its order within that group.
///
/// A plain number converts to a tag with no order: such commands land in any order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    number: u8,
    order: Order,
}

impl Tag {
    /// Holds the command behind all earlier ones of its tag.
    pub fn fence(number: u8) -> Self {
        Self { number, order: Order::Fence }
    }

    /// Holds the command, and all later ones of its tag, behind all earlier ones of its tag.
    pub fn barrier(number: u8) -> Self {
        Self { number, order: Order::Barrier }
    }

    fn mask(self) -> u32 {
        1 << self.number
    }
}

impl From<u8> for Tag {
    fn from(number: u8) -> Self {
        Self { number, order: Order::Free }
    }
}

/// An SPE's memory flow controller. Made by [`Spe::mfc`](crate::Spe::mfc).
///
/// It copies between the local store and main memory while the SPE goes on, under the Cell's rules:
///
/// - A transfer moves 1, 2, 4 or 8 bytes, naturally aligned, or a multiple of 16 up to 16,384,
///   aligned to 16. Both addresses share their low four bits.
/// - The queue holds 16 commands. Issuing one more stalls the whole SPE until one lands.
/// - Commands land in any order, unless their [`Tag`] says otherwise.
///
/// A put may extend its region. A get that passes the end of its region stops the run.
#[derive(Clone, Copy)]
pub struct Mfc<'a> {
    link: Link<'a>,
}

impl<'a> Mfc<'a> {
    pub(crate) fn new(link: Link<'a>) -> Self {
        Self { link }
    }

    /// Allocates `count` zeroed elements in the local store, aligned to 128 bytes.
    pub fn alloc<T: Pod>(&self, count: usize) -> Result<DmaBuffer<T>> {
        LocalBuffer::zeroed(&self.link.core().store, count).map(DmaBuffer::new)
    }

    /// Starts to fill the elements `part` of `buffer` from byte `offset` of `region`.
    pub fn get<T: Pod + Send>(
        &self,
        buffer: &DmaBuffer<T>,
        part: impl RangeBounds<usize>,
        region: &Region,
        offset: u64,
        tag: impl Into<Tag>,
    ) -> Result<()> {
        self.single(Direction::Get, buffer, part, region, offset, tag.into())
    }

    /// Starts to write the elements `part` of `buffer` at byte `offset` of `region`.
    pub fn put<T: Pod + Send>(
        &self,
        buffer: &DmaBuffer<T>,
        part: impl RangeBounds<usize>,
        region: &Region,
        offset: u64,
        tag: impl Into<Tag>,
    ) -> Result<()> {
        self.single(Direction::Put, buffer, part, region, offset, tag.into())
    }

    /// Starts to gather up to 2,048 pieces of `region`, in order, into `buffer` from element `start`.
    ///
    /// Each piece is an offset and a size, both in bytes. As on a Cell, each takes a whole number of
    /// 16-byte slots in the buffer, and a small piece lies in its slot where it lay in memory.
    pub fn get_list<T: Pod + Send>(
        &self,
        buffer: &DmaBuffer<T>,
        start: usize,
        region: &Region,
        list: &[(u64, usize)],
        tag: impl Into<Tag>,
    ) -> Result<()> {
        self.submit(Direction::Get, buffer, region, lay_out::<T>(start, list), tag.into())
    }

    /// Starts to scatter `buffer` to pieces of `region`: the reverse of [`get_list`](Self::get_list).
    pub fn put_list<T: Pod + Send>(
        &self,
        buffer: &DmaBuffer<T>,
        start: usize,
        region: &Region,
        list: &[(u64, usize)],
        tag: impl Into<Tag>,
    ) -> Result<()> {
        self.submit(Direction::Put, buffer, region, lay_out::<T>(start, list), tag.into())
    }

    /// Waits until every tag whose bit is set in `mask` is complete. Other coroutines run meanwhile.
    pub fn wait_all(&self, mask: u32) -> Result<()> {
        self.wait(mask, |complete| complete == mask).map(drop)
    }

    /// Waits until some tag of `mask` is complete, and returns those that are. As on a Cell, a tag
    /// with no commands is complete.
    pub fn wait_any(&self, mask: u32) -> Result<u32> {
        if mask == 0 {
            return Err(Error::rule("waiting for any tag of an empty mask never ends; tag n is `1 << n`"));
        }
        self.wait(mask, |complete| complete != 0)
    }

    /// Returns the tags of `mask` that are complete, without waiting.
    pub fn poll(&self, mask: u32) -> u32 {
        self.link.access_channel();
        self.observe(mask)
    }

    fn observe(&self, mask: u32) -> u32 {
        let core = self.link.core();
        let state = &mut *core.state.borrow_mut();
        let complete = state.mfc.complete(mask);
        core.see(state, complete);
        complete
    }

    fn wait(&self, mask: u32, enough: impl Fn(u32) -> bool) -> Result<u32> {
        let mut complete = self.poll(mask);
        while !enough(complete) {
            self.link.block(Wait::Tags(mask & !complete))?;
            complete = self.observe(mask);
        }
        Ok(complete)
    }

    fn single<T: Pod + Send>(
        &self,
        direction: Direction,
        buffer: &DmaBuffer<T>,
        part: impl RangeBounds<usize>,
        region: &Region,
        offset: u64,
        tag: Tag,
    ) -> Result<()> {
        let start = match part.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match part.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => buffer.count,
        };
        let local = start.saturating_mul(size_of::<T>())..end.saturating_mul(size_of::<T>());
        self.submit(direction, buffer, region, Ok(vec![Element { local, offset }]), tag)
    }

    fn submit<T: Pod + Send>(
        &self,
        direction: Direction,
        buffer: &DmaBuffer<T>,
        region: &Region,
        elements: Result<Vec<Element>>,
        tag: Tag,
    ) -> Result<()> {
        let checked = elements.and_then(|elements| {
            self.link.core().must_own(&buffer.store, "a buffer")?;
            check(&elements, buffer.count * size_of::<T>(), tag).map(|()| elements)
        });
        let elements = checked.map_err(|error| error.context(format!("{direction} {}", region.name())))?;
        self.link.issue(Request {
            direction,
            buffer: buffer.shared.clone(),
            region: region.clone(),
            elements,
            tag,
        });
        Ok(())
    }
}

fn lay_out<T>(start: usize, list: &[(u64, usize)]) -> Result<Vec<Element>> {
    let mut slot = start.saturating_mul(size_of::<T>());
    if list.len() > rules::MAX_LIST {
        return Err(Error::rule(format!(
            "a list has at most {} elements, not {}",
            rules::MAX_LIST,
            list.len()
        )));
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

fn check(elements: &[Element], buffer_size: usize, tag: Tag) -> Result<()> {
    if usize::from(tag.number) >= rules::TAGS {
        return Err(Error::rule(format!("tags are 0 to 31, not {}", tag.number)));
    }
    elements.iter().try_for_each(|Element { local, offset }| {
        if local.start > local.end || local.end > buffer_size {
            return Err(Error::rule(format!(
                "bytes {local:?} are not inside the buffer, which has {buffer_size}"
            )));
        }
        rules::check_transfer(local.start, *offset, local.len())
    })
}
