//! A thread of the PPE's program, and what all its threads share.

use crate::c::sdk::abi::{Answer, Body, Refusal};
use crate::c::sdk::chip::{Actor, Chip, Context, OnItsWay, Sleeper, Waiters};
use parking_lot::Mutex;
use spe_sim::service::Stamp;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicUsize};

pub type Arguments = [usize; 6];

/// What a handler of events listens for: a context, one event, and the program's own data.
pub type Subscription = (usize, u32, u64);

#[derive(Default)]
pub struct Process {
    pub status: AtomicU8,
    pub contexts_made: AtomicUsize,
    /// Why `spe_image_open` last failed.
    pub(super) missing_image: Mutex<Option<String>>,
    pub(super) threads: Mutex<BTreeMap<usize, Life>>,
    /// Mutexes, semaphores and the like, by their addresses.
    pub(super) locks: Mutex<HashMap<usize, Lock>>,
    pub(super) handlers: Mutex<HashMap<usize, VecDeque<Subscription>>>,
    /// What came before each `free`, and so comes before the block is used again.
    pub(super) freed: Mutex<Stamp>,
}

pub(super) struct Life {
    stack: Range<usize>,
    pub sleeper: Option<Arc<Sleeper>>,
    /// The context that it is running.
    pub context: Option<Arc<Context>>,
    /// Its result, and all that it did.
    pub end: Option<(usize, Stamp)>,
    pub joiners: Waiters,
}

#[derive(Default)]
pub(super) struct Lock {
    /// The thread that holds it, if it is a mutex.
    pub owner: usize,
    /// How often it is held; a semaphore's value; or how many have reached a barrier.
    pub count: usize,
    /// How many a barrier waits for, and how often it has opened.
    pub size: usize,
    pub round: usize,
    /// The threads that wait on a condition.
    pub queue: VecDeque<usize>,
    pub waiters: Waiters,
    pub stamp: Stamp,
    /// What came before a barrier last opened.
    pub opening: Stamp,
}

/// A thread that has yet to begin.
pub(super) struct Newborn {
    pub handle: usize,
    pub body: Body,
    pub on_its_way: OnItsWay,
}

impl Process {
    pub(super) fn admit(&self, chip: &Chip, body: Body) -> Newborn {
        let life = Life {
            stack: body.stack.clone(),
            sleeper: None,
            context: None,
            end: None,
            joiners: Waiters::default(),
        };
        let handle = chip.new_handle();
        self.threads.lock().insert(handle, life);
        Newborn { handle, body, on_its_way: chip.standstill.expect() }
    }

    /// The stack that holds `address`, or has it within `guard` bytes below. It takes no lock that is held.
    pub fn stack_near(&self, address: usize, guard: usize) -> Option<Range<usize>> {
        let holds = |life: &&Life| {
            life.end.is_none() && (life.stack.start - guard..life.stack.end).contains(&address)
        };
        self.threads.try_lock()?.values().find(holds).map(|life| life.stack.clone())
    }
}

pub(super) struct Thread<'a> {
    pub actor: Actor<'a>,
    pub process: &'a Arc<Process>,
    pub handle: usize,
    /// Its values of `pthread_setspecific`.
    pub specific: RefCell<HashMap<u32, usize>>,
    /// The word that `__lwarx` has reserved, and its value then.
    pub reservation: Cell<Option<(usize, i32)>>,
}

impl<'a> Thread<'a> {
    pub fn new(actor: Actor<'a>, process: &'a Arc<Process>, handle: usize) -> Self {
        process.threads.lock().entry(handle).and_modify(|life| life.sleeper = Some(actor.sleeper.clone()));
        Self { actor, process, handle, specific: RefCell::default(), reservation: Cell::default() }
    }

    pub fn context(&self, handle: usize) -> Answer<Arc<Context>> {
        self.actor.chip.contexts.lock().get(&handle).cloned().ok_or(Refusal::Errno(libc::ESRCH))
    }
}
