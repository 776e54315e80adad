//! The state of one core, which its coroutines and its driver take turns to use.

use super::chip::Chip;
use super::mail::{Job, Message, Outbound};
use crate::events::Event;
use crate::observers::Observers;
use crate::parts::heap::HeapAccount;
use crate::parts::local_store::{LocalStore, Reservation};
use crate::parts::queue::Queue;
use crate::parts::transfer::Transfer;
use crate::words::{CallSite, Driver, Error, Party, Result, Stamp, Time, Wait, core_name};
use parking_lot::Mutex;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

/// What the core knows of one coroutine.
pub(crate) struct Slot {
    /// Its site is that of its latest call, or at first of its spawning. Its time is when it last blocked.
    pub who: Party,
    /// A better site for the call that it was stopped in, found on its stack as it unwound.
    pub found_site: Option<CallSite>,
    pub alive: bool,
    pub wait: Option<Wait>,
    pub replies: VecDeque<Message>,
    /// How many pieces of the transfer that it waits for have not landed.
    pub pieces: usize,
    /// When its last piece or reply arrived.
    pub arrival: Time,
    pub stack: Option<Reservation>,
    pub declared_stack: usize,
    /// By how much its stack frames pass that.
    pub excess_frames: usize,
    /// The most that they have passed it by, and where.
    pub deepest: (usize, CallSite),
}

/// How a core's virtual time was spent.
#[derive(Default)]
pub(crate) struct Clock {
    pub now: Time,
    pub computing: Time,
    pub overhead: Time,
    /// Whether the program has declared computation, even of no cycles.
    pub declared: bool,
}

impl Clock {
    #[inline]
    pub fn spend_overhead(&mut self, time: Time) {
        self.now = self.now.saturating_add(time);
        self.overhead = self.overhead.saturating_add(time);
    }

    #[inline]
    pub fn spend_computing(&mut self, time: Time) {
        self.now = self.now.saturating_add(time);
        self.computing = self.computing.saturating_add(time);
    }
}

#[derive(Default)]
pub(crate) struct State {
    pub slots: Vec<Slot>,
    pub outbox: Vec<(Time, Outbound)>,
    pub clock: Clock,
    pub mfc: Queue,
    /// The transfers in flight whose buffers the program can still reach. Kept only for observers.
    pub exposed: VecDeque<Arc<Transfer>>,
    pub stamp: Stamp,
    pub observers: Observers,
    /// The last coroutine suspended only to let the driver catch up, so resuming it is no switch.
    pub paused: bool,
    /// The SPU waits for room in the MFC's queue, so no coroutine may run.
    pub stalled: bool,
    pub mixed_priorities: bool,
    /// Counts yields and polls, which are how a program busy-waits.
    pub polls: u32,
    /// A coroutine that ended by unwinding.
    pub unwound: Option<Party>,
    /// The bytes of heap in use, and the sum of the slots' excess frames. Neither is charged to the store.
    pub heap: usize,
    pub excess_frames: usize,
    /// The most that the store has held, with those.
    pub fullest: usize,
    pub threads_started: u64,
}

impl State {
    pub fn post(&mut self, outbound: Outbound) {
        self.outbox.push((self.clock.now, outbound));
    }

    /// Hands the driver each command that no fence or barrier holds back.
    pub fn start_commands(&mut self, now: Time) {
        let start = |id, load| self.outbox.push((now, Outbound::Transfer { job: Job::Command(id), load }));
        self.mfc.start_commands(start);
    }

    /// The program has learnt that the tags of `mask` are complete, so their buffers are its own again.
    pub fn finish_commands(&mut self, mask: u32) {
        for command in self.mfc.take_landed(mask) {
            command.published.inspect(|stamp| self.stamp.merge(stamp));
            Transfer::remove(&mut self.exposed, &command.transfer);
            self.observers.emit(Event::Finished {
                transfer: &command.transfer,
                bytes: None,
                now: &self.stamp,
            });
        }
    }
}

pub(crate) struct Core {
    pub id: usize,
    pub chip: Arc<Chip>,
    pub store: Arc<LocalStore>,
    pub heap: Arc<HeapAccount>,
    pub timed: bool,
    /// What one MFC command or channel access costs.
    pub issue_cost: Time,
    pub state: RefCell<State>,
    /// Receives the state once the last coroutine's destructors have run.
    pub remains: Arc<Mutex<State>>,
}

impl Core {
    pub fn new(id: usize, chip: &Arc<Chip>, observers: Observers) -> Self {
        let config = &chip.config;
        let cores = config.spes + 1;
        let state = State {
            stamp: if config.check { Stamp::first(chip.run, id, cores) } else { Stamp::default() },
            observers,
            ..State::default()
        };
        Self {
            id,
            chip: chip.clone(),
            store: LocalStore::new(config.local_store),
            heap: Arc::default(),
            timed: chip.driver == Driver::Timed,
            issue_cost: config.model.cycles(config.model.issue_cycles),
            state: RefCell::new(state),
            remains: Arc::default(),
        }
    }

    pub fn is_ppe(&self) -> bool {
        self.id == self.chip.config.spes
    }

    pub fn name(&self) -> String {
        core_name(self.id, self.chip.config.spes)
    }

    /// The time to put in an event: `virtual_time` under the timed driver, else the wall's.
    #[inline]
    pub fn event_time(&self, state: &State, virtual_time: Time) -> Time {
        if self.timed || !state.observers.want_details() { virtual_time } else { self.chip.wall_time() }
    }

    #[track_caller]
    pub fn must_own(&self, store: &Arc<LocalStore>, what: &str) -> Result<()> {
        if Arc::ptr_eq(store, &self.store) {
            return Ok(());
        }
        Err(Error::rule(format!("{what} belongs to the SPE that made it; pass data through main memory")))
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        *self.remains.lock() = self.state.take();
    }
}
