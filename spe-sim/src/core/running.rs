//! The running coroutine, and the ways in which it suspends.

use super::mail::Outbound;
use super::state::{Core, State};
use crate::events::{Access, Event, Note};
use crate::parts::heap;
use crate::parts::memory::Region;
use crate::parts::rules::QUEUE_DEPTH;
use crate::words::{Error, Party, Result, Stamp, Time, Wait};
use cor_backends::Task;
use std::cell::{Cell, RefMut};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// A coroutine's view of itself and its core. It lives on that coroutine's stack.
pub(crate) struct Running<'a> {
    pub task: &'a Task<Core>,
    pub core: &'a Core,
    /// The coroutine's number.
    pub number: usize,
    /// Whether it is in a call of the emulator, and not in the user's code.
    pub in_call: Cell<bool>,
    /// Whether each call measures the heap and stack frames of a Rust program.
    pub measures: bool,
    /// How many calls have.
    pub calls_measured: Cell<u32>,
    /// The most host stack seen so far.
    pub high_water: Cell<usize>,
    /// An address near the start of its stack.
    pub stack_start: usize,
}

/// Roughly where the caller's stack frame ends.
#[inline(never)]
pub(super) fn stack_position() -> usize {
    let marker = 0u8;
    std::hint::black_box(&raw const marker).addr()
}

impl<'a> Running<'a> {
    pub fn new(task: &'a Task<Core>) -> Self {
        let core = task.shared();
        let running = Self {
            task,
            core,
            number: task.id(),
            in_call: Cell::new(false),
            measures: !core.is_ppe() && (core.chip.config.check || heap::is_counted()),
            calls_measured: Cell::new(0),
            high_water: Cell::new(0),
            stack_start: stack_position(),
        };
        running.mark_running();
        running
    }

    /// The core's state, which must be given back before the coroutine suspends.
    #[inline]
    pub fn state(&self) -> RefMut<'a, State> {
        self.core.state.borrow_mut()
    }

    pub fn party(&self, state: &State) -> Party {
        Party { time: self.now(state), ..state.slots[self.number].who.clone() }
    }

    pub fn note(&self, note: Note) {
        self.state().observers.emit(Event::Noted(&note));
    }

    /// The present time, for an event.
    #[inline]
    pub fn now(&self, state: &State) -> Time {
        self.core.event_time(state, state.clock.now)
    }

    #[inline]
    fn mark_running(&self) {
        self.core.chip.running[self.core.id].store(self.number, Relaxed);
    }

    /// Lets the other ready coroutines have a turn.
    #[inline]
    pub fn switch(&self) {
        self.task.yield_now();
        self.mark_running();
    }

    /// Lets the other ready coroutines have a turn, for a program that may be busy-waiting.
    pub fn yield_now(&self) {
        self.count_poll();
        self.switch();
    }

    /// Lets the driver catch up with this core, without giving another coroutine a turn.
    pub fn pause(&self) {
        if !std::thread::panicking() {
            self.state().paused = true;
            self.task.pause();
            self.mark_running();
        }
    }

    /// Comes before each look at state that other cores share. It takes time, so polling cannot hold
    /// the clock still, and it waits until every other core has reached the same moment.
    pub fn access_channel(&self) {
        self.state().clock.spend_overhead(self.core.issue_cost);
        self.count_poll();
        self.pause();
    }

    fn count_poll(&self) {
        let polls = &mut self.state().polls;
        *polls = polls.wrapping_add(1);
        // With more SPEs than host cores, whoever we wait for may need this one.
        if !self.core.timed && polls.is_multiple_of(128) {
            std::thread::yield_now();
        }
    }

    /// Suspends until woken. Callers test again for what they wait for.
    pub fn block(&self, wait: Wait) -> Result<()> {
        if std::thread::panicking() {
            return Err(Error::rule(format!("a coroutine that is unwinding cannot wait, but it {wait}")));
        }
        {
            let state = &mut *self.state();
            let now = self.now(state);
            let slot = &mut state.slots[self.number];
            (slot.wait, slot.who.time) = (Some(wait), now);
        }
        self.task.block();
        self.mark_running();
        self.state().slots[self.number].wait = None;
        Ok(())
    }

    /// Wakes coroutines of any cores, each given as its core and its number.
    pub fn wake(&self, waiters: &[(usize, usize)]) {
        for &(core, coroutine) in waiters {
            self.state().post(Outbound::Wake { core, coroutine });
        }
        if !waiters.is_empty() {
            self.pause();
        }
    }

    /// Pays for issuing an MFC command. A full queue stalls the whole SPU until one lands.
    pub fn take_queue_entry(&self) {
        while self.state().mfc.entries >= QUEUE_DEPTH && !std::thread::panicking() {
            self.state().stalled = true;
            self.pause();
        }
        let mut state = self.state();
        state.mfc.entries += 1;
        state.clock.spend_overhead(self.core.issue_cost);
    }

    pub fn emit_access(&self, region: &Region, bytes: Range<u64>, access: Access) {
        let state = &mut *self.state();
        if state.observers.want_details() {
            let who = &self.party(state);
            state.observers.emit(Event::Accessed { who, region, bytes, access, now: &state.stamp });
        }
    }

    /// Tells the observers that a wait, which `began` earlier, is over.
    pub fn emit_wait(&self, wait: &Wait, began: Time) {
        let state = self.state();
        if state.observers.want_details() {
            let who = &self.party(&state);
            state.observers.emit(Event::Waited { who, wait, time: began..who.time });
        }
    }

    /// A stamp for all that this core has finished, to go with data that another core will take.
    pub fn release(&self) -> Stamp {
        self.state().stamp.release()
    }

    /// Makes all that this core does from now on come after `stamp`.
    pub fn acquire(&self, stamp: &Stamp) {
        self.state().stamp.merge(stamp);
    }
}
