//! One worker's scheduler. Nothing here is shared, so a switch takes no lock.

use super::inbox::{Inbox, Job, Start};
use super::parker::Parker;
use super::reactor::Reactor;
use super::shared::Shared;
use crate::waiters::Waiters;
use crate::{Coroutine, Resumed, Yielder};
use slab::Slab;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// The most threads to run, and to start, between looks at the inbox and the clock.
const BATCH: usize = 64;
/// With more ready threads than this, their stacks drop out of the caches between turns.
const CROWD: usize = 256;
/// Each stack is then fetched this many turns ahead.
const LOOK_AHEAD: usize = 8;
/// How often a worker that always has threads to run asks about sockets.
const POLL_EVERY: Duration = Duration::from_micros(500);
/// How long a worker may start none of its new threads before an idle one takes them.
const STUCK_AFTER: Duration = Duration::from_millis(2);
/// How long a thread that waits while it unwinds keeps the others from running.
const PATIENCE: Duration = Duration::from_secs(1);

// Either keeps a coroutine on its worker's thread, which the pthread backend would not.
#[cfg(has_native)]
pub(super) use crate::backend::Native as Switch;
#[cfg(not(has_native))]
pub(super) use crate::backend::Ucontext as Switch;

type Fiber = Coroutine<(), Pause, (), Switch>;

/// Why a thread suspends.
pub(super) enum Pause {
    Yield,
    /// It waits in this slot of its worker until somebody unparks it.
    Park(u32),
}

/// The first function on a user thread's stack, which runs its job.
type Enter = fn(&Worker, &Yielder<(), Pause, Switch>, Job);

pub(super) struct Worker {
    pub shared: Arc<Shared>,
    pub reactor: RefCell<Reactor>,
    inbox: Arc<Inbox>,
    this: Weak<Self>,
    enter: Enter,
    ready: RefCell<VecDeque<Fiber>>,
    /// A slot for each thread that has ever waited, which holds it while it sleeps.
    parked: RefCell<Slab<Option<Fiber>>>,
    timers: RefCell<Waiters<Instant, Arc<Parker>>>,
    last_poll: Cell<Instant>,
    /// For each worker that has threads to start: how many it had started, and when that was.
    watched: RefCell<Vec<Option<(usize, Instant)>>>,
    leaked: Cell<bool>,
}

impl Worker {
    /// A worker's whole life. Tells whether all its threads ended.
    pub fn run(shared: Arc<Shared>, index: usize, reactor: Reactor, enter: Enter) -> bool {
        let worker = Rc::new_cyclic(|this| Self {
            reactor: RefCell::new(reactor),
            inbox: shared.inboxes[index].clone(),
            this: this.clone(),
            ready: RefCell::default(),
            parked: RefCell::default(),
            enter,
            timers: RefCell::default(),
            last_poll: Cell::new(Instant::now()),
            watched: RefCell::new(vec![None; shared.inboxes.len()]),
            leaked: Cell::new(false),
            shared,
        });
        while !worker.shared.stopping.load(Relaxed) {
            worker.run_batch();
            worker.gather();
        }
        worker.cancel_all();
        !worker.leaked.get()
    }

    fn run_batch(&self) {
        for start in std::iter::from_fn(|| self.inbox.take_start()).take(BATCH) {
            self.start(start);
        }
        let count = self.ready.borrow().len().min(BATCH);
        for _ in 0..count {
            let mut ready = self.ready.borrow_mut();
            let Some(fiber) = ready.pop_front() else { break };
            if ready.len() > CROWD {
                ready[LOOK_AHEAD].prefetch();
            }
            drop(ready);
            self.resume(fiber);
        }
    }

    fn start(&self, Start { options, job }: Start) {
        self.inbox.started.store(self.inbox.started.load(Relaxed).wrapping_add(1), Relaxed);
        let worker = self.this.upgrade().expect("the worker is running");
        let body = move |yielder: &_, ()| (worker.enter)(&worker, yielder, job);
        match panic::catch_unwind(AssertUnwindSafe(|| Fiber::with_options(Switch, options, body))) {
            Ok(Ok(fiber)) => return self.resume(fiber),
            Ok(Err(error)) => drop(writeln!(io::stderr(), "a user thread could not start: {error}")),
            Err(_) => {}
        }
        self.inbox.load.fetch_sub(1, Relaxed);
    }

    #[inline(always)]
    fn resume(&self, mut fiber: Fiber) {
        match fiber.resume(()) {
            Resumed::Suspended(Pause::Yield) => self.ready.borrow_mut().push_back(fiber),
            Resumed::Suspended(Pause::Park(slot)) => self.parked.borrow_mut()[slot as usize] = Some(fiber),
            Resumed::Finished(()) => _ = self.inbox.load.fetch_sub(1, Relaxed),
        }
    }

    /// Queues the threads whose waits are over, and sleeps if there is nothing to run.
    fn gather(&self) {
        self.inbox.take_wakes(|slot| self.make_ready(slot));
        if self.ready.borrow().is_empty() && !self.inbox.has_starts() {
            return match self.steal() {
                Some(start) => self.start(start),
                None => self.sleep(None),
            };
        }
        let sockets = self.reactor.borrow().has_waiters();
        if sockets || !self.timers.borrow().is_empty() {
            let now = Instant::now();
            if sockets && now >= self.last_poll.get() + POLL_EVERY {
                self.poll(Some(Duration::ZERO));
            } else {
                self.fire_timers(now);
            }
        }
    }

    /// Takes a thread that a stuck worker has not started.
    fn steal(&self) -> Option<Start> {
        for (other, watched) in self.shared.inboxes.iter().zip(self.watched.borrow_mut().iter_mut()) {
            let started = other.started.load(Relaxed);
            match *watched {
                _ if !other.has_starts() => *watched = None,
                Some((seen, since)) if seen == started => {
                    if let Some(start) =
                        (since.elapsed() >= STUCK_AFTER).then(|| other.take_start()).flatten()
                    {
                        other.load.fetch_sub(1, Relaxed);
                        self.inbox.load.fetch_add(1, Relaxed);
                        return Some(start);
                    }
                }
                _ => *watched = Some((started, Instant::now())),
            }
        }
        None
    }

    /// Waits in the multiplexer until the next timer or until somebody posts. With `in_place`, it
    /// waits no longer than that, and for wake-ups only.
    fn sleep(&self, in_place: Option<Duration>) {
        self.inbox.sleep(|| {
            if in_place.is_none() && (self.inbox.has_starts() || self.shared.stopping.load(Relaxed)) {
                return;
            }
            let mut limit = in_place;
            if self.shared.inboxes.iter().any(|inbox| inbox.has_starts()) {
                self.inbox.watch();
                limit = limit.or(Some(STUCK_AFTER));
            }
            let next_timer = self.timers.borrow().earliest();
            let until_timer = next_timer.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            self.poll(limit.into_iter().chain(until_timer).min());
        });
    }

    fn poll(&self, timeout: Option<Duration>) {
        self.reactor.borrow_mut().poll(timeout, |parker| self.unpark(parker));
        self.last_poll.set(Instant::now());
        self.fire_timers(self.last_poll.get());
    }

    fn fire_timers(&self, now: Instant) {
        while let Some(parker) = self.timers.borrow_mut().pop_up_to(now) {
            self.unpark(&parker);
        }
    }

    /// Waits on behalf of a thread that cannot suspend, because it is unwinding.
    #[cold]
    pub fn wait_in_place(&self, parker: &Parker) {
        let began = Instant::now();
        while parker.is_parked() {
            let mut pause = Duration::from_millis(10);
            // The others run on top of this thread, which cannot go on until they return. So they must not
            // start at once, in case they need its locks; but it may be waiting for one of theirs.
            let overdue = began.elapsed() >= PATIENCE;
            if overdue && self.shared.stopping.load(Relaxed) {
                self.cancel_all();
            } else if overdue {
                self.run_batch();
                pause = if self.ready.borrow().is_empty() { pause } else { Duration::ZERO };
            }
            self.inbox.take_wakes(|slot| self.make_ready(slot));
            if parker.is_parked() {
                self.sleep(Some(pause));
            }
        }
    }

    /// Unwinds every thread but the running one.
    fn cancel_all(&self) {
        while let Some(start) = self.inbox.take_start_under_lock() {
            drop(panic::catch_unwind(AssertUnwindSafe(|| drop(start))));
        }
        self.ready
            .borrow_mut()
            .extend(self.parked.borrow_mut().iter_mut().filter_map(|(_, fiber)| fiber.take()));
        let next = || self.ready.borrow_mut().pop_front();
        while let Some(fiber) = next() {
            if !fiber.end() {
                self.leaked.set(true);
            }
        }
    }

    pub fn owns(&self, parker: &Parker) -> bool {
        Arc::ptr_eq(&self.inbox, &parker.home)
    }

    /// Unparks one of this worker's own threads.
    pub fn unpark(&self, parker: &Parker) {
        if parker.unpark() {
            self.make_ready(parker.slot);
        }
    }

    /// The slot may be empty or gone, if its thread waited in place or was cancelled.
    fn make_ready(&self, slot: u32) {
        self.ready
            .borrow_mut()
            .extend(self.parked.borrow_mut().get_mut(slot as usize).and_then(Option::take));
    }

    pub fn new_parker(&self) -> Arc<Parker> {
        Arc::new(Parker::new(self.inbox.clone(), self.parked.borrow_mut().insert(None) as u32))
    }

    pub fn free_slot(&self, slot: u32) {
        self.parked.borrow_mut().remove(slot as usize);
    }

    /// Unparks `parker` at the deadline, unless the result is dropped first.
    pub fn set_timer(&self, deadline: Instant, parker: &Arc<Parker>) -> impl Sized {
        let place = self.timers.borrow_mut().join(deadline, parker.clone());
        scopeguard::guard((), move |()| _ = self.timers.borrow_mut().leave(place))
    }
}
