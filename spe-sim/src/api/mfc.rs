//! The memory flow controller, driven by hand.

use super::channel::Channel;
use super::room::take_room;
use crate::core::{Call, Running};
use crate::events::{Access, Event};
use crate::parts::dma_buffer::DmaBuffer;
use crate::parts::local_store::LocalBuffer;
use crate::parts::memory::Region;
use crate::parts::queue::Tag;
use crate::parts::rules::LINE;
use crate::parts::transfer::{
    Direction, Element, Elements, FarEnd, Transfer, check_command, elements_of, lay_out_list,
};
use crate::words::{Error, Result, Wait, nanoseconds};
use bytemuck::Pod;
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

/// An SPE's memory flow controller. Made by [`Spe::mfc`](crate::Spe::mfc).
///
/// It copies between the local store and main memory, or another SPE's [`Window`](crate::Window), while the SPE goes on, under the Cell's rules:
///
/// - A transfer moves 1, 2, 4 or 8 bytes, naturally aligned, or a multiple of 16 up to 16,384,
///   aligned to 16. Both addresses share their low four bits.
/// - The queue holds 16 commands. Issuing one more stalls the whole SPE until one lands.
/// - Commands land in any order, unless their [`Tag`] says otherwise.
///
/// A put may extend its region. A get that passes the end of its region stops the run.
#[derive(Clone, Copy)]
pub struct Mfc<'a> {
    pub(crate) running: &'a Running<'a>,
    /// Whether its atomic lines give the checker order.
    pub(crate) orders: bool,
}

impl Mfc<'_> {
    /// Allocates `count` zeroed elements in the local store, aligned to 128 bytes.
    #[track_caller]
    pub fn alloc<T: Pod>(&self, count: usize) -> Result<DmaBuffer<T>> {
        take_room(self.running, || LocalBuffer::zeroed(&self.running.core.store, count).map(DmaBuffer::new))
    }

    /// The [`Window`](crate::Window) called `name` in the local store of `spe`, to get from or put to.
    /// Waits until that SPE has opened it.
    #[track_caller]
    pub fn window_of(&self, spe: usize, name: &str) -> Result<Region> {
        Channel::to(self.running, spe)?
            .change("find a window", Some(spe), |port| port.windows.get(name).cloned())
    }

    /// Starts to fill the elements `part` of `buffer` from byte `offset` of `region`.
    #[track_caller]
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
    #[track_caller]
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
    #[track_caller]
    pub fn get_list<T: Pod + Send>(
        &self,
        buffer: &DmaBuffer<T>,
        start: usize,
        region: &Region,
        list: &[(u64, usize)],
        tag: impl Into<Tag>,
    ) -> Result<()> {
        self.submit(
            Direction::Get,
            buffer,
            region,
            lay_out_list(start.saturating_mul(size_of::<T>()), list),
            tag.into(),
        )
    }

    /// Starts to scatter `buffer` to pieces of `region`: the reverse of [`get_list`](Self::get_list).
    #[track_caller]
    pub fn put_list<T: Pod + Send>(
        &self,
        buffer: &DmaBuffer<T>,
        start: usize,
        region: &Region,
        list: &[(u64, usize)],
        tag: impl Into<Tag>,
    ) -> Result<()> {
        self.submit(
            Direction::Put,
            buffer,
            region,
            lay_out_list(start.saturating_mul(size_of::<T>()), list),
            tag.into(),
        )
    }

    /// Waits until every tag whose bit is set in `mask` is complete. Other coroutines run meanwhile.
    #[track_caller]
    pub fn wait_all(&self, mask: u32) -> Result<()> {
        Call::enter(self.running).leave(self.wait(mask, |complete| complete == mask).map(drop))
    }

    /// Waits until some tag of `mask` is complete, and returns those that are. As on a Cell, a tag
    /// with no commands is complete.
    #[track_caller]
    pub fn wait_any(&self, mask: u32) -> Result<u32> {
        if mask == 0 {
            return Err(Error::rule("waiting for any tag of an empty mask never ends; tag n is `1 << n`"));
        }
        Call::enter(self.running).leave(self.wait(mask, |complete| complete != 0))
    }

    /// Returns the tags of `mask` that are complete, without waiting.
    #[track_caller]
    pub fn poll(&self, mask: u32) -> u32 {
        let _call = Call::enter(self.running);
        self.running.access_channel();
        self.observe(mask)
    }

    /// Reads the 128 bytes at `offset` and reserves them (the Cell's `getllar`).
    ///
    /// An SPE has one reservation, so this replaces any other. No other coroutine of the SPE runs
    /// during this call or [`store_line`](Self::store_line).
    #[track_caller]
    pub fn reserve_line(&self, region: &Region, offset: u64) -> Result<[u8; 128]> {
        Call::enter(self.running).leave(self.reserve(region, offset))
    }

    fn reserve(&self, region: &Region, offset: u64) -> Result<[u8; 128]> {
        self.stall_for_memory();
        let core = self.running.core;
        let (line, stamp) = core.chip.lines.lock().reserve(core.id, region, offset)?;
        if self.orders {
            self.running.acquire(&stamp);
        }
        self.emit_atomic(Access::AtomicRead, region, offset);
        Ok(line)
    }

    /// Stores `line` if this SPE still has it reserved, and says whether it did (the Cell's `putllc`).
    ///
    /// The reservation is lost to any write that touches the line.
    #[track_caller]
    pub fn store_line(&self, region: &Region, offset: u64, line: &[u8; 128]) -> Result<bool> {
        Call::enter(self.running).leave(self.store(region, offset, line))
    }

    fn store(&self, region: &Region, offset: u64, line: &[u8; 128]) -> Result<bool> {
        self.stall_for_memory();
        let core = self.running.core;
        let mut lines = core.chip.lines.lock();
        if !lines.store(core.id, region, offset, line)? {
            return Ok(false);
        }
        self.emit_atomic(Access::AtomicWrite, region, offset);
        if self.orders {
            lines.add_stamp(region, offset, &self.running.release());
        }
        let watchers = lines.take_watchers(region, offset);
        drop(lines);
        self.running.wake(&watchers);
        Ok(true)
    }

    /// The same MFC, but its atomic lines give the checker no order, as with `Ordering::Relaxed`.
    ///
    /// Use it for a line that only hands out numbers. Chance order between those who draw would hide their races.
    #[must_use]
    pub fn unordered(self) -> Self {
        Self { orders: false, ..self }
    }

    fn stall_for_memory(&self) {
        self.running
            .state()
            .clock
            .spend_overhead(nanoseconds(self.running.core.chip.config.model.latency_ns));
        self.running.access_channel();
    }

    fn emit_atomic(&self, access: Access, region: &Region, offset: u64) {
        self.running.state().observers.emit(Event::Moved { transfers: 1, bytes: LINE });
        self.running.emit_access(region, offset..offset + LINE as u64, access);
    }

    /// The tags of `mask` that are complete. Their buffers are the program's again.
    fn observe(&self, mask: u32) -> u32 {
        let mut state = self.running.state();
        let complete = state.mfc.complete(mask);
        state.finish_commands(complete);
        complete
    }

    fn wait(&self, mask: u32, enough: impl Fn(u32) -> bool) -> Result<u32> {
        let mut complete = self.poll(mask);
        while !enough(complete) {
            self.running.block(Wait::Tags(mask & !complete))?;
            complete = self.observe(mask);
        }
        Ok(complete)
    }

    #[track_caller]
    fn single<T: Pod + Send>(
        &self,
        direction: Direction,
        buffer: &DmaBuffer<T>,
        part: impl RangeBounds<usize>,
        region: &Region,
        offset: u64,
        tag: Tag,
    ) -> Result<()> {
        let Range { start, end } = elements_of(part, buffer.count);
        let local = start.saturating_mul(size_of::<T>())..end.saturating_mul(size_of::<T>());
        self.submit(direction, buffer, region, Ok([Element { local, offset }].into()), tag)
    }

    #[track_caller]
    fn submit<T: Pod + Send>(
        &self,
        direction: Direction,
        buffer: &DmaBuffer<T>,
        region: &Region,
        elements: Result<Elements>,
        tag: Tag,
    ) -> Result<()> {
        let (running, call) = (self.running, Call::enter(self.running));
        let checked = elements.and_then(|elements| {
            running.core.must_own(&buffer.store, "a buffer")?;
            check_command(&elements, buffer.count * size_of::<T>(), tag.number).map(|()| elements)
        });
        let elements = match checked {
            Ok(elements) => elements,
            Err(error) => {
                return call.leave(Err(error.context(format!("{} {}", direction.verb(), region.name()))));
            }
        };
        running.take_queue_entry();
        let state = &mut *running.state();
        let ticket = state.mfc.next_ticket(tag);
        let transfer = Arc::new(Transfer {
            who: running.party(state),
            direction,
            access: direction.into(),
            far_end: FarEnd::Memory(region.clone()),
            buffer: Some(buffer.address),
            elements,
            ticket: Some(ticket),
            known: state.stamp.clone(),
        });
        state.observers.emit(Event::Issued { transfer: &transfer, bytes: None });
        state.mfc.push(ticket, transfer, buffer.shared.clone());
        state.start_commands(state.clock.now);
        Ok(())
    }
}
