//! Commands by hand, for a runtime whose programs keep buffers of their own.

use crate::core::Running;
use crate::events::{Access, Event};
use crate::parts::dma_buffer::CommandBuffer;
use crate::parts::memory::Region;
use crate::parts::queue::{Tag, copy};
use crate::parts::transfer::{Direction, Element, Elements, FarEnd, Transfer};
use crate::words::{Result, Stamp};
use std::ops::Range;
use std::sync::Arc;

/// A command for [`Caller::issue`](super::Caller::issue).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Command<'a> {
    /// What it does to the region. One that only reads is a get.
    pub access: Access,
    /// The far end.
    pub region: &'a Region,
    /// The tag, from 0 to 31, with any fence or barrier.
    pub tag: Tag,
    /// Positions in the buffer, in rising order, each with its offset in the region.
    pub pieces: &'a [(Range<usize>, u64)],
}

impl<'a> Command<'a> {
    /// A command of these parts.
    pub fn new(access: Access, region: &'a Region, tag: Tag, pieces: &'a [(Range<usize>, u64)]) -> Self {
        Self { access, region, tag, pieces }
    }
}

pub(super) fn issue(running: &Running<'_>, command: &Command<'_>, buffer: impl CommandBuffer) -> Result<()> {
    let &Command { access, region, tag, pieces } = command;
    let direction = if access.only_reads() { Direction::Get } else { Direction::Put };
    let elements: Elements =
        pieces.iter().map(|(local, offset)| Element { local: local.clone(), offset: *offset }).collect();
    if !running.core.timed && !running.state().observers.want_details() {
        copy(&buffer, direction, region, &elements)?;
        let bytes = pieces.iter().map(|(local, _)| local.len()).sum();
        running.state().observers.emit(Event::Moved { transfers: pieces.len(), bytes });
        running.wake(&buffer.landed(&Stamp::default()));
        return Ok(());
    }

    running.take_queue_entry();
    {
        let state = &mut *running.state();
        let ticket = state.mfc.next_ticket(tag);
        let mut address = None;
        buffer.with_bytes(&mut |bytes| {
            address = Some(bytes.as_ptr().addr());
            Ok(())
        })?;
        let transfer = Arc::new(Transfer {
            who: running.party(state),
            direction,
            access,
            far_end: FarEnd::Memory(region.clone()),
            buffer: address,
            elements,
            ticket: Some(ticket),
            known: if access.is_flag() { state.stamp.release() } else { state.stamp.clone() },
        });
        if state.observers.want_details() {
            state.exposed.push_back(transfer.clone());
        }
        state.observers.emit(Event::Issued { transfer: &transfer, bytes: None });
        state.mfc.push(ticket, transfer, Arc::new(buffer));
        state.start_commands(state.clock.now);
    }
    // With no clock, nothing would land while the program computes or spins.
    while !running.core.timed && running.state().mfc.entries > 0 && !std::thread::panicking() {
        running.pause();
    }
    Ok(())
}
