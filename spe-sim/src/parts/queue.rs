//! The MFC's command queue: what may start, what has landed, and what the program has waited for.

use super::dma_buffer::CommandBuffer;
use super::memory::Region;
use super::rules::TAGS;
use super::transfer::{Direction, Element, Load, Ticket, Transfer};
use crate::words::{Error, Result, Stamp};
use std::sync::Arc;

/// A program that never waits for its tags must not fill the host's memory with landed commands.
const MAX_LANDED: usize = 16 * 1024;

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
    pub(crate) number: u8,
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
}

impl From<u8> for Tag {
    fn from(number: u8) -> Self {
        Self { number, order: Order::Free }
    }
}

/// A transfer by hand. It holds its buffer until the program has seen its tag complete.
pub(crate) struct Command {
    pub transfer: Arc<Transfer>,
    ticket: Ticket,
    pub buffer: Arc<dyn CommandBuffer>,
    started: bool,
    /// The stamp of the flag that has shown it to be over.
    pub published: Option<Stamp>,
}

#[derive(Default)]
pub(crate) struct Queue {
    /// Entries in use, by commands and by the pieces of a service's transfers.
    pub entries: usize,
    moving: Vec<Command>,
    /// Still in flight as far as the program knows.
    landed: Vec<Command>,
    /// For each tag, the id of its last barrier.
    barriers: [u64; TAGS],
    next_id: u64,
    /// The epoch of the MFC's own clock.
    flags_landed: u64,
}

impl Queue {
    /// The place of the next command, which has `tag`.
    pub fn next_ticket(&mut self, tag: Tag) -> Ticket {
        let id = self.next_id;
        self.next_id += 1;
        let barrier = &mut self.barriers[usize::from(tag.number)];
        if tag.order == Order::Barrier {
            *barrier = id;
        }
        Ticket { id, tag: tag.number, after: if tag.order == Order::Fence { id } else { *barrier } }
    }

    pub fn push(&mut self, ticket: Ticket, transfer: Arc<Transfer>, buffer: Arc<dyn CommandBuffer>) {
        self.moving.push(Command { transfer, ticket, buffer, started: false, published: None });
    }

    /// Calls `start` with the id and the load of each command that nothing holds back any longer.
    pub fn start_commands(&mut self, mut start: impl FnMut(u64, Load)) {
        for index in 0..self.moving.len() {
            let (earlier, rest) = self.moving.split_at_mut(index);
            let Command { transfer, ticket, started, .. } = &mut rest[0];
            if !*started && !earlier.iter().any(|earlier| transfer.must_follow(&earlier.transfer)) {
                *started = true;
                start(ticket.id, transfer.load());
            }
        }
    }

    /// Marks command `id` as landed, and returns it.
    pub fn land(&mut self, id: u64) -> Option<&Command> {
        let index = self.moving.iter().position(|command| command.ticket.id == id)?;
        self.landed.push(self.moving.remove(index));
        self.landed.last()
    }

    /// Gives `flag`, which has just landed, a stamp on the MFC's `clock`. Calls `tell` with it for the flag,
    /// and for each command that was sure to land before.
    pub fn publish(
        &mut self,
        flag: &Arc<Transfer>,
        clock: usize,
        mut tell: impl FnMut(&Arc<Transfer>, &Stamp),
    ) -> Stamp {
        self.flags_landed += 1;
        let stamp = flag.known.on_clock(clock, self.flags_landed);
        for command in self.landed.iter_mut().filter(|command| command.published.is_none()) {
            if Arc::ptr_eq(&command.transfer, flag) || flag.must_follow(&command.transfer) {
                tell(&command.transfer, command.published.insert(stamp.clone()));
            }
        }
        stamp
    }

    pub fn has_too_many_landed(&self) -> bool {
        self.landed.len() > MAX_LANDED
    }

    /// The tags of `mask` with no command left to land.
    pub fn complete(&self, mask: u32) -> u32 {
        self.moving.iter().fold(mask, |mask, command| mask & !(1 << command.ticket.tag))
    }

    /// Removes the landed commands whose tags are in `mask`.
    pub fn take_landed(&mut self, mask: u32) -> impl Iterator<Item = Command> {
        self.landed.extract_if(.., move |command| mask & 1 << command.ticket.tag != 0)
    }
}

impl Command {
    /// Moves the bytes.
    pub fn copy(&self) -> Result<()> {
        let Transfer { direction, far_end, elements, .. } = &*self.transfer;
        copy(&*self.buffer, *direction, far_end.region().expect("a command names a region"), elements)
    }
}

pub(crate) fn copy(
    buffer: &dyn CommandBuffer,
    direction: Direction,
    region: &Region,
    elements: &[Element],
) -> Result<()> {
    let storage = region.storage();
    buffer.with_bytes(&mut |bytes| {
        for Element { local, offset } in elements {
            let bytes = &mut bytes[local.clone()];
            match direction {
                Direction::Put => storage.write_at(bytes, *offset)?,
                Direction::Get if storage.read_at(bytes, *offset)? == bytes.len() => {}
                Direction::Get => {
                    let (count, size) = (bytes.len(), storage.size()?);
                    return Err(Error::rule(format!(
                        "{count} bytes at offset {offset} pass the end of the region, at {size}"
                    )));
                }
            }
        }
        Ok(())
    })
}
