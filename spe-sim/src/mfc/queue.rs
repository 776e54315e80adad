//! The MFC's command queue: what may start, what has landed, and what the program has seen.

use super::buffer::HeldBuffer;
use super::rules::{QUEUE_DEPTH, TAGS, lines_touched};
use super::{Direction, Order, Tag};
use crate::check::Flight;
use crate::core::{Core, Job, Outbound, State};
use crate::link::Link;
use crate::model::Time;
use crate::report::Note;
use crate::{Error, Region, Result, Stamp};
use std::ops::Range;
use std::sync::Arc;

/// A program that never waits for its tags must not fill the host's memory with landed commands.
const MAX_UNSEEN: usize = 16 * 1024;

/// One transfer, or one element of a list.
pub(super) struct Element {
    /// Bytes of the buffer.
    pub local: Range<usize>,
    pub offset: u64,
}

/// What the program asked for.
pub(super) struct Request {
    pub direction: Direction,
    pub buffer: Arc<dyn HeldBuffer>,
    pub region: Region,
    pub elements: Vec<Element>,
    pub tag: Tag,
}

struct Command {
    request: Request,
    id: u64,
    /// Commands of the same tag with a lower id must land before this one starts.
    after: u64,
    started: bool,
    coroutine: usize,
    who: Arc<str>,
    /// What the core knew when it issued the command.
    known: Stamp,
    issued: Option<Time>,
}

#[derive(Default)]
pub(crate) struct Queue {
    /// Entries in use, by commands and by the pieces of file transfers.
    pub entries: usize,
    moving: Vec<Command>,
    /// Landed, but still in flight as far as the program knows.
    unseen: Vec<Command>,
    /// For each tag, the id of its last barrier.
    barriers: [u64; TAGS],
    next_id: u64,
}

impl Queue {
    /// The tags of `mask` with no command left to land.
    pub(crate) fn complete(&self, mask: u32) -> u32 {
        self.moving.iter().fold(mask, |mask, command| mask & !command.request.tag.mask())
    }
}

impl Command {
    fn must_follow(&self, earlier: &Self) -> bool {
        self.request.tag.number == earlier.request.tag.number && earlier.id < self.after
    }

    fn flight(&self, element: &Element) -> Flight {
        let Request { direction, region, .. } = &self.request;
        Flight::at(self.who.clone(), *direction, region.name(), element.offset, element.local.clone())
    }

    fn copy(&self) -> Result<()> {
        let Request { direction, buffer, region, elements, .. } = &self.request;
        buffer.with_bytes(&mut |bytes| {
            for Element { local, offset } in elements {
                let bytes = &mut bytes[local.clone()];
                match direction {
                    Direction::Put => region.storage().write_at(bytes, *offset)?,
                    Direction::Get if region.storage().read_at(bytes, *offset)? == bytes.len() => {}
                    Direction::Get => {
                        let (count, size) = (bytes.len(), region.storage().size()?);
                        return Err(Error::rule(format!(
                            "{count} bytes at offset {offset} pass the end of the region, at {size}"
                        )));
                    }
                }
            }
            Ok(())
        })
    }
}

impl Link<'_> {
    /// Pays for issuing a command. A full queue stalls the whole SPU until one lands.
    pub(crate) fn take_queue_entry(self) {
        let core = self.core();
        while core.state.borrow().mfc.entries >= QUEUE_DEPTH && !std::thread::panicking() {
            core.state.borrow_mut().stalled = true;
            self.pause();
        }
        let state = &mut *core.state.borrow_mut();
        state.mfc.entries += 1;
        state.clock.spend_overhead(core.issue_cost);
    }

    pub(super) fn issue(self, request: Request) {
        self.take_queue_entry();
        let core = self.core();
        let state = &mut *core.state.borrow_mut();
        let id = state.mfc.next_id;
        state.mfc.next_id += 1;
        let barrier = &mut state.mfc.barriers[usize::from(request.tag.number)];
        if request.tag.order == Order::Barrier {
            *barrier = id;
        }
        let command = Command {
            id,
            after: if request.tag.order == Order::Fence { id } else { *barrier },
            started: false,
            coroutine: self.coroutine(),
            who: state.slots[self.coroutine()].label.clone(),
            known: state.stamp.clone(),
            issued: core.trace_time(state.clock.now),
            request,
        };
        core.check_overlaps(&state.mfc, &command);
        state.mfc.moving.push(command);
        state.start_commands(state.clock.now);
    }
}

impl State {
    /// Hands the driver each command that no fence or barrier holds back.
    fn start_commands(&mut self, now: Time) {
        for index in 0..self.mfc.moving.len() {
            let (earlier, rest) = self.mfc.moving.split_at_mut(index);
            let command = &mut rest[0];
            if !command.started && !earlier.iter().any(|earlier| command.must_follow(earlier)) {
                command.started = true;
                let lines =
                    command.request.elements.iter().map(|e| lines_touched(e.offset, e.local.len())).sum();
                self.outbox.push((now, Outbound::Transfer { job: Job::Command(command.id), lines }));
            }
        }
    }
}

impl Core {
    /// Moves the bytes of command `id`, whose time has come.
    pub(crate) fn land(&self, state: &mut State, id: u64, now: Time) {
        let Some(index) = state.mfc.moving.iter().position(|command| command.id == id) else {
            return;
        };
        let command = state.mfc.moving.remove(index);
        let Request { direction, region, elements, .. } = &command.request;
        if let Err(error) = command.copy() {
            self.chip.fail(error.context(format!("{}: {direction} {}", command.who, region.name())));
        }
        let bytes = elements.iter().map(|element| element.local.len()).sum();
        state.report.direct.add(elements.len(), bytes);
        if let (Some(trace), Some(issued), Some(end)) =
            (&mut state.trace, command.issued, self.trace_time(now))
        {
            let note = Note::transfer(*direction, region, elements.first().map_or(0, |e| e.offset), bytes);
            trace.record(command.coroutine, &command.who, issued..end, note);
        }
        state.mfc.unseen.push(command);
        if state.mfc.unseen.len() > MAX_UNSEEN {
            self.see(state, u32::MAX);
        }
        state.start_commands(now);
    }

    /// The program has learnt that the tags of `mask` are complete, so their buffers are its own again.
    pub(crate) fn see(&self, state: &mut State, mask: u32) {
        let mut unseen = std::mem::take(&mut state.mfc.unseen);
        for command in unseen.extract_if(.., |command| command.request.tag.mask() & mask != 0) {
            let Request { direction, region, elements, .. } = &command.request;
            for Element { local, offset } in elements {
                let range = *offset..offset.saturating_add(local.len() as u64);
                self.check_access(state, region, range, (*direction).into(), &command.who, &command.known);
            }
        }
        state.mfc.unseen = unseen;
    }

    fn check_overlaps(&self, queue: &Queue, command: &Command) {
        let Some(checker) = &self.chip.checker else {
            return;
        };
        let ours = &command.request;
        for earlier in queue.unseen.iter().chain(&queue.moving) {
            let theirs = &earlier.request;
            if !Arc::ptr_eq(&theirs.buffer, &ours.buffer) || command.must_follow(earlier) {
                continue;
            }
            // The elements of a list lie in order in the buffer.
            for element in &ours.elements {
                let first = theirs.elements.partition_point(|other| other.local.end <= element.local.start);
                for other in theirs.elements[first..].iter().take_while(|o| o.local.start < element.local.end)
                {
                    checker.lock().compare_flights(&mut earlier.flight(other), &mut command.flight(element));
                }
            }
        }
    }
}
