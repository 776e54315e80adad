//! A runtime's half in the program's coroutines.

use super::buffer::{Buffer, BufferMut};
use super::command::{self, Command};
use super::relay::{self, Relay, Target};
use super::reporter::Reporter;
use super::threads;
use super::waiter::Waiter;
use crate::api::{Mfc, Ppe, Spe};
use crate::core::{Call, Job, Message, Outbound, Running};
use crate::events::{Access, Event};
use crate::parts::dma_buffer::CommandBuffer;
use crate::parts::memory::Region;
use crate::parts::rules::{MAX_TRANSFER, QUEUE_DEPTH, lines_touched};
use crate::parts::transfer::{Direction, FarEnd, Load};
use crate::words::{CallSite, Model, Party, Result, Stamp, Wait, nanoseconds, seconds};
use std::ops::Range;
use std::sync::Arc;

/// The coroutine that has called a runtime, on an SPE or on the PPE. Made from its [`Spe`] or [`Ppe`].
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    running: &'a Running<'a>,
}

impl<'a> From<&Spe<'a>> for Caller<'a> {
    #[inline]
    fn from(spe: &Spe<'a>) -> Self {
        Self { running: spe.running }
    }
}

impl<'a> From<&Ppe<'a>> for Caller<'a> {
    fn from(ppe: &Ppe<'a>) -> Self {
        Self { running: ppe.running }
    }
}

impl<'a> Caller<'a> {
    /// Whether its core is the PPE.
    #[inline]
    pub fn is_ppe(self) -> bool {
        self.running.core.is_ppe()
    }

    /// Begins a call that the user's code made at `site`.
    #[inline]
    pub fn enter(self, site: CallSite) -> Call<'a> {
        Call::at(self.running, site)
    }

    /// Begins a call that may have come through a library, as those of [`std::io::Read`] may. If `site`
    /// is not the user's, their line is looked for on the stack; without debugging information, it is `stand_in`.
    pub fn enter_through_library(self, site: Option<CallSite>, stand_in: CallSite) -> Call<'a> {
        Call::through_library(self.running, site, stand_in)
    }

    /// This coroutine, now, at the line of its current or latest call.
    pub fn party(self) -> Party {
        self.running.party(&self.running.state())
    }

    /// Where to leave findings, advice and measurements for the run's report.
    #[inline]
    pub fn reporter(self) -> Reporter<'a> {
        Reporter { running: self.running }
    }

    /// Whether the checker is on.
    #[inline]
    pub fn is_checked(self) -> bool {
        self.running.core.chip.config.check
    }

    /// What things cost, if the run is timed.
    pub fn model(self) -> Option<&'a Model> {
        self.running.core.timed.then_some(&self.running.core.chip.config.model)
    }

    /// Lets the time of `cycles` pass, for computation that the runtime has counted. Unlike
    /// [`Spe::cycles`], this is no declaration; see [`Reporter::counted`].
    pub fn spend_counted(self, cycles: f64) {
        self.running.state().clock.spend_computing(self.running.core.chip.config.model.cycles(cycles));
    }

    /// Its number on its core, by which a [`ReplyPort`](super::ReplyPort) reaches it.
    #[inline]
    pub fn coroutine(self) -> usize {
        self.running.number
    }

    /// The most bytes of its host stack that it has used.
    pub fn host_stack_used(self) -> usize {
        self.running.task.stack_high_water()
    }

    /// Lets the other ready coroutines of its core have a turn.
    pub fn yield_now(self) {
        threads::keeping_stamp(self.running, || self.running.yield_now());
    }

    /// The seconds since the run began: predicted ones if it is timed, and else the wall's.
    pub fn now(self) -> f64 {
        let core = self.running.core;
        seconds(if core.timed { self.running.state().clock.now } else { core.chip.wall_time() })
    }

    /// Comes before each look at state that the runtime shares between cores. It takes the time of a
    /// channel and `extra_ns`, and waits until every other core has reached the same moment.
    pub fn synchronize(self, extra_ns: f64) {
        self.running.state().clock.spend_overhead(nanoseconds(extra_ns));
        self.running.access_channel();
    }

    /// Ends the waits of these coroutines, each given as its core and its number.
    pub fn wake(self, sleepers: &[(usize, usize)]) {
        self.running.wake(sleepers);
    }

    /// Suspends until woken, because the runtime has no work for this core. No deadlock lists it.
    pub fn wait_for_work(self) -> Result<()> {
        self.running.block(Wait::Work)
    }

    /// Starts a coroutine of the PPE that the checker takes for a thread: it comes after all that this one
    /// has done, and after nothing else. It may suspend through [`yield_now`](Self::yield_now) and [`Waiter`].
    pub fn spawn_thread(
        self,
        name: &str,
        body: impl FnOnce(Caller<'_>) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        threads::spawn(self.running, name, |running| body(Caller { running }))
    }

    /// Ends the run now, as a process does when it exits. That is no failure, though other coroutines are unwound.
    pub fn end_run(self) {
        self.running.core.chip.end();
    }

    /// Puts `command` in the MFC's queue. The runtime answers for the Cell's rules of size and alignment.
    /// Unless the run is timed, the data has moved when this returns.
    ///
    /// # Panics
    /// If the tag is above 31, or a piece is not inside the buffer.
    #[inline]
    pub fn issue(self, command: &Command<'_>, buffer: impl CommandBuffer) -> Result<()> {
        command::issue(self.running, command, buffer)
    }

    /// How many more commands the MFC's queue has room for.
    pub fn queue_room(self) -> usize {
        QUEUE_DEPTH.saturating_sub(self.running.state().mfc.entries)
    }

    /// Its core's MFC, to wait for tags and to use atomic lines.
    pub fn mfc(self) -> Mfc<'a> {
        Mfc { running: self.running, orders: true }
    }

    /// Sends `request` to the PPE's service when this coroutine next suspends or ends.
    pub fn send(self, request: Message) {
        let state = &mut *self.running.state();
        state.clock.spend_overhead(self.running.core.issue_cost);
        state.observers.emit(Event::Requested);
        state.post(Outbound::Request(request));
    }

    /// Waits for the next reply to this coroutine, which "waits to `operation` `subject`" meanwhile.
    pub fn receive(self, operation: &'static str, subject: &Arc<str>) -> Result<Message> {
        let running = self.running;
        let wait = || Wait::Reply { operation, subject: subject.clone() };
        let began = running.now(&running.state());
        loop {
            let mut state = running.state();
            let slot = &mut state.slots[running.number];
            if let Some(reply) = slot.replies.pop_front() {
                let time = began..slot.arrival.max(began);
                state.stamp.merge(&reply.stamp);
                if state.observers.want_details() {
                    let who = &running.party(&state);
                    state.observers.emit(Event::Waited { who, wait: &wait(), time });
                }
                return Ok(reply);
            }
            drop(state);
            running.block(wait())?;
        }
    }

    /// Begins a wait of the runtime's own, in which this coroutine "waits to `operation` `subject`".
    pub fn begin_wait(self, operation: &'static str, subject: &Arc<str>) -> Waiter<'a> {
        let (running, wait) = (self.running, Wait::Named { operation, subject: subject.clone() });
        Waiter { running, wait, began: running.now(&running.state()) }
    }

    /// Fills `buffer` from `region` through the MFC. The count is short only at the region's end.
    ///
    /// The coroutine suspends, and copies when it resumes. Nothing holds the buffer meanwhile, so any
    /// slice will do, and the runtime chooses what alignment to ask for.
    #[inline]
    pub fn get<B: BufferMut + ?Sized>(self, region: &Region, offset: u64, buffer: &mut B) -> Result<usize> {
        self.wait_for_mfc(Direction::Get, region, offset, buffer);
        let count = region.storage().read_at(buffer.bytes_mut(), offset)?;
        self.count_moved(count);
        Ok(count)
    }

    /// Writes `buffer` to `region` through the MFC, as [`get`](Self::get) reads.
    #[inline]
    pub fn put<B: Buffer + ?Sized>(self, region: &Region, offset: u64, buffer: &B) -> Result<()> {
        self.wait_for_mfc(Direction::Put, region, offset, buffer);
        region.storage().write_at(buffer.bytes(), offset)?;
        self.count_moved(buffer.bytes().len());
        Ok(())
    }

    /// Begins a transfer whose data the runtime carries in its own messages, so that it is counted and checked.
    #[inline]
    pub fn begin_relay<'r, B>(self, direction: Direction, target: Target<'r>, buffer: &B) -> Relay<'r>
    where
        'a: 'r,
        B: Buffer + ?Sized,
    {
        let far_end = || FarEnd::Service { name: target.name.clone(), region: target.region.cloned() };
        let transfer = relay::issue(self.running, direction, far_end, target.offset, buffer);
        Relay { running: self.running, transfer, misaligned: target.misaligned.then_some(target.name) }
    }

    /// Tells the checker that this coroutine has just used `bytes` of `region` by some other way.
    pub fn declare(self, access: Access, region: &Region, bytes: Range<u64>) {
        self.running.emit_access(region, bytes, access);
    }

    /// A stamp for all that this core has finished, to go with data that another core will take.
    pub fn release(self) -> Stamp {
        self.running.release()
    }

    /// Whether all that `stamp` stands for comes before what this core does next.
    pub fn comes_after(self, stamp: &Stamp) -> bool {
        self.running.state().stamp.includes(stamp)
    }

    /// Makes all that this core does from now on come after `stamp`.
    pub fn acquire(self, stamp: &Stamp) {
        self.running.acquire(stamp);
    }

    #[inline]
    fn count_moved(self, bytes: usize) {
        let transfers = bytes.div_ceil(MAX_TRANSFER).max(1);
        self.running.state().observers.emit(Event::Moved { transfers, bytes });
    }

    /// Suspends for as long as the transfer is in flight.
    #[inline]
    fn wait_for_mfc<B: Buffer + ?Sized>(
        self,
        direction: Direction,
        region: &Region,
        offset: u64,
        buffer: &B,
    ) {
        let running = self.running;
        if !running.core.timed {
            let state = running.core.state.borrow();
            // With no clock to keep and no priorities, one turn of the others is all the wait there is.
            if !state.mixed_priorities && !state.observers.want_details() {
                drop(state);
                return running.switch();
            }
        }
        self.issue_and_wait(direction, region, offset, buffer);
    }

    #[inline(never)]
    fn issue_and_wait<B: Buffer + ?Sized>(
        self,
        direction: Direction,
        region: &Region,
        offset: u64,
        buffer: &B,
    ) {
        let (running, count) = (self.running, buffer.bytes().len());
        let transfer = relay::issue(running, direction, || FarEnd::Memory(region.clone()), offset, buffer);
        self.wait_for_pieces(direction, region, offset, count);
        if let Some(transfer) = &transfer {
            let time = running.state().slots[running.number].arrival.max(transfer.who.time);
            running.state().observers.emit(Event::Landed { transfer, time });
            relay::finish(running, transfer, Some(buffer));
        }
    }

    /// Asks the driver for a transfer of each 16 KiB, and waits until all have landed.
    fn wait_for_pieces(self, direction: Direction, region: &Region, offset: u64, count: usize) {
        let (running, coroutine) = (self.running, self.running.number);
        // A destructor's last write must land, and an unwinding coroutine cannot wait.
        if std::thread::panicking() {
            return;
        }
        for start in (0..count.max(1)).step_by(MAX_TRANSFER) {
            running.take_queue_entry();
            let lines = lines_touched(offset.wrapping_add(start as u64), (count - start).min(MAX_TRANSFER));
            let mut state = running.state();
            state.slots[coroutine].pieces += 1;
            let load = Load { lines, direction, far_spe: region.home() };
            state.post(Outbound::Transfer { job: Job::Coroutine(coroutine), load });
        }
        while running.state().slots[coroutine].pieces > 0 && running.block(Wait::Transfer).is_ok() {}
    }
}
