//! The state of one core, which its coroutines and its driver take turns to use.
//!
//! A core never acts on the outside world. It leaves what it wants done in its outbox and suspends,
//! and the driver decides when that happens. So the same code runs under every driver.

use crate::check::Flight;
use crate::chip::{Chip, core_name};
use crate::local_store::LocalStore;
use crate::mfc::Queue;
use crate::model::Time;
use crate::report::Recorder;
use crate::{Driver, Error, Message, Reservation, Result, SpeReport, Stamp};
use parking_lot::Mutex;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::{fmt, sync::Arc};

/// What a core asks of its driver.
pub(crate) enum Outbound {
    /// Move `lines` cache lines between the core and memory, then hand `job` back.
    Transfer {
        job: Job,
        lines: u64,
    },
    Request(Message),
    Wake {
        core: usize,
        coroutine: usize,
    },
}

/// Whom a transfer is for.
#[derive(Clone, Copy)]
pub(crate) enum Job {
    Coroutine(usize),
    Command(u64),
}

/// What a driver hands to a core.
pub(crate) enum Inbound {
    Transferred(Job),
    Reply { coroutine: usize, message: Message },
    Wake(usize),
    Stop,
}

/// Why a coroutine is blocked.
pub(crate) enum Wait {
    Transfer,
    Tags(u32),
    Reply { operation: &'static str, subject: Arc<str> },
    Port { what: &'static str, spe: usize },
    Join(Arc<str>),
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transfer => f.write_str("waits for a transfer"),
            Self::Tags(mask) => write!(f, "waits for tag mask {mask:#x}"),
            Self::Reply { operation, subject } => write!(f, "waits to {operation} {subject}"),
            Self::Port { what, spe } => write!(f, "waits to {what} of SPE {spe}"),
            Self::Join(whom) => write!(f, "waits to join {whom}"),
        }
    }
}

/// What the core knows of one coroutine.
pub(crate) struct Slot {
    /// Such as "SPE 3, coroutine 1 (reader)".
    pub label: Arc<str>,
    pub alive: bool,
    pub wait: Option<Wait>,
    pub replies: VecDeque<Message>,
    /// Pieces of its file transfer that have not arrived.
    pub pieces: usize,
    /// For the trace, when its last piece or reply arrived.
    pub arrival: Time,
    /// Its file transfer, while the checker is on.
    pub flight: Option<Flight>,
    pub stack: Option<Reservation>,
}

/// How a core's virtual time was spent.
#[derive(Default)]
pub(crate) struct Clock {
    pub now: Time,
    pub computing: Time,
    pub overhead: Time,
}

#[derive(Default)]
pub(crate) struct State {
    pub slots: Vec<Slot>,
    pub outbox: Vec<(Time, Outbound)>,
    pub clock: Clock,
    pub mfc: Queue,
    pub stamp: Stamp,
    pub report: SpeReport,
    pub trace: Option<Recorder>,
    /// The last coroutine suspended only to let the driver catch up, so resuming it is no switch.
    pub paused: bool,
    /// The SPU waits for room in the MFC's queue, so no coroutine may run.
    pub stalled: bool,
    pub mixed_priorities: bool,
    /// Counts yields and polls, which are how a program busy-waits.
    pub polls: u32,
    /// The label of a coroutine that ended by unwinding.
    pub unwound: Option<Arc<str>>,
}

pub(crate) struct Core {
    pub id: usize,
    pub chip: Arc<Chip>,
    pub store: Arc<LocalStore>,
    pub timed: bool,
    /// What one MFC command or channel access costs.
    pub issue_cost: Time,
    pub state: RefCell<State>,
    /// Receives the state once the last coroutine's destructors have run.
    pub remains: Arc<Mutex<State>>,
}

impl Core {
    pub fn new(id: usize, chip: &Arc<Chip>) -> Self {
        let config = &chip.config;
        let cores = config.spes + 1;
        let state = State {
            stamp: if config.check { Stamp::first(id, cores) } else { Stamp::default() },
            trace: config.trace.then(|| Recorder::new(id, config.spes)),
            ..State::default()
        };
        Self {
            id,
            chip: chip.clone(),
            store: LocalStore::new(config.local_store),
            timed: chip.driver == Driver::Timed,
            issue_cost: config.model.cycles(config.model.issue_cycles),
            state: RefCell::new(state),
            remains: Arc::default(),
        }
    }

    pub fn name(&self) -> String {
        core_name(self.id, self.chip.config.spes)
    }

    pub fn must_own(&self, store: &Arc<LocalStore>, what: &str) -> Result<()> {
        if Arc::ptr_eq(store, &self.store) {
            return Ok(());
        }
        Err(Error::rule(format!("{what} belongs to the SPE that made it; pass data through main memory")))
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        let mut state = self.state.take();
        state.report.local_store_peak = self.store.peak();
        *self.remains.lock() = state;
    }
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

impl State {
    pub fn post(&mut self, outbound: Outbound) {
        self.outbox.push((self.clock.now, outbound));
    }

    /// A line for each coroutine that has not ended, saying what it does.
    pub fn describe(&self) -> Vec<String> {
        let describe = |slot: &Slot| match &slot.wait {
            Some(wait) => format!("{} {wait}", slot.label),
            None => format!("{} is still running", slot.label),
        };
        self.slots.iter().filter(|slot| slot.alive).map(describe).collect()
    }
}
