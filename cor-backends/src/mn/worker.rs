//! One worker's scheduler. Nothing here is shared, so a switch takes no lock.

use super::context::{self, Fiber, Pause, Switch};
use super::parker::Parker;
use super::reactor::Reactor;
use super::runtime::{ASLEEP, AWAKE, Inbox, Shared, Start, WATCHING};
use crate::Resumed;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

/// The most threads to run, and to start, between looks at the inbox and the clock.
const BATCH: usize = 64;
/// With more ready threads than this, their stacks drop out of the caches between turns.
const CROWD: usize = 256;
/// Each stack is then fetched this many turns ahead,
const LOOK_AHEAD: usize = 8;
/// and a batch gets this many turns in a row before it goes to the back.
const TURNS_IN_A_CROWD: usize = 3;
/// How often a worker that always has threads to run asks about sockets.
const POLL_EVERY: Duration = Duration::from_micros(500);
/// How long a worker may start none of its new threads before an idle one takes them.
const STUCK_AFTER: Duration = Duration::from_millis(2);
/// How long a thread that waits while it unwinds keeps the others from running.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Worker {
    pub shared: Arc<Shared>,
    pub reactor: RefCell<Reactor>,
    inbox: Arc<Inbox>,
    this: Weak<Self>,
    ready: RefCell<VecDeque<Fiber>>,
    /// By slot.
    parked: RefCell<Vec<Option<Fiber>>>,
    free_slots: RefCell<Vec<u32>>,
    timers: RefCell<BTreeMap<(Instant, u32), Parker>>,
    last_poll: Cell<Instant>,
    /// For each worker that has threads to start: how many it had started, and when that was.
    watched: RefCell<Vec<Option<(usize, Instant)>>>,
    leaked: Cell<bool>,
}

/// Cancels its timer when it is dropped.
pub(super) struct Timer<'a>(&'a Worker, (Instant, u32));

impl Drop for Timer<'_> {
    fn drop(&mut self) {
        self.0.timers.borrow_mut().remove(&self.1);
    }
}

impl Worker {
    /// A worker's whole life. Tells whether all its threads ended.
    pub fn run(shared: Arc<Shared>, index: usize, reactor: Reactor) -> bool {
        let worker = Rc::new_cyclic(|this| Self {
            reactor: RefCell::new(reactor),
            inbox: shared.inboxes[index].clone(),
            this: this.clone(),
            ready: RefCell::default(),
            parked: RefCell::default(),
            free_slots: RefCell::default(),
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
        let mut count = self.ready.borrow().len().min(BATCH);
        for turn in 1..=TURNS_IN_A_CROWD {
            let behind = self.ready.borrow().len() - count;
            self.run_next(count);
            let mut ready = self.ready.borrow_mut();
            let again = ready.len().saturating_sub(behind);
            if behind < CROWD || again > count || turn == TURNS_IN_A_CROWD {
                return;
            }
            ready.rotate_right(again);
            count = again;
        }
    }

    fn run_next(&self, count: usize) {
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
        // A job catches its own panic. What is left is one in the destructor of an unwanted result.
        let job = move || drop(panic::catch_unwind(AssertUnwindSafe(job)));
        let body = move |yielder: &_, ()| context::enter(&worker, yielder, job);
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
        self.take_wakes();
        if self.ready.borrow().is_empty() && self.inbox.unstarted.load(Relaxed) == 0 {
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

    fn take_wakes(&self) {
        if self.inbox.has_wakes.load(Relaxed) && self.inbox.has_wakes.swap(false, SeqCst) {
            self.inbox.wakes.lock().drain(..).for_each(|slot| self.make_ready(slot));
        }
    }

    /// Takes a thread that a stuck worker has not started.
    fn steal(&self) -> Option<Start> {
        for (other, watched) in self.shared.inboxes.iter().zip(self.watched.borrow_mut().iter_mut()) {
            let started = other.started.load(Relaxed);
            match *watched {
                _ if other.unstarted.load(Relaxed) == 0 => *watched = None,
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
        self.inbox.state.store(ASLEEP, SeqCst);
        let has_starts = |inbox: &Arc<Inbox>| inbox.unstarted.load(SeqCst) > 0;
        let mut limit = in_place;
        if self.inbox.has_wakes.load(SeqCst)
            || in_place.is_none() && (has_starts(&self.inbox) || self.shared.stopping.load(SeqCst))
        {
            self.inbox.state.store(AWAKE, Relaxed);
            return;
        }
        if self.shared.inboxes.iter().any(has_starts) {
            let _ = self.inbox.state.compare_exchange(ASLEEP, WATCHING, SeqCst, SeqCst);
            limit = limit.or(Some(STUCK_AFTER));
        }
        let next_timer = self.timers.borrow().first_key_value().map(|(&(deadline, _), _)| deadline);
        let until_timer = next_timer.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        self.poll(limit.into_iter().chain(until_timer).min());
    }

    fn poll(&self, timeout: Option<Duration>) {
        self.reactor.borrow_mut().poll(timeout, |parker| parker.unpark_with(|slot| self.make_ready(slot)));
        self.inbox.state.store(AWAKE, Relaxed);
        self.last_poll.set(Instant::now());
        self.fire_timers(self.last_poll.get());
    }

    fn fire_timers(&self, now: Instant) {
        let mut timers = self.timers.borrow_mut();
        while let Some(timer) = timers.first_entry().filter(|timer| timer.key().0 <= now) {
            timer.remove().unpark_with(|slot| self.make_ready(slot));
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
            self.take_wakes();
            if parker.is_parked() {
                self.sleep(Some(pause));
            }
        }
    }

    /// Unwinds every thread but the running one.
    fn cancel_all(&self) {
        let unstarted = std::mem::take(&mut *self.inbox.starts.lock());
        self.inbox.unstarted.store(0, Relaxed);
        unstarted.into_iter().for_each(|start| drop(panic::catch_unwind(AssertUnwindSafe(|| drop(start)))));
        let slots = self.parked.borrow().len() as u32;
        (0..slots).for_each(|slot| self.make_ready(slot));
        let next = || self.ready.borrow_mut().pop_front();
        while let Some(fiber) = next() {
            if !fiber.end() {
                self.leaked.set(true);
            }
        }
    }

    pub fn owns(&self, inbox: &Arc<Inbox>) -> bool {
        Arc::ptr_eq(&self.inbox, inbox)
    }

    pub fn make_ready(&self, slot: u32) {
        self.ready.borrow_mut().extend(self.parked.borrow_mut()[slot as usize].take());
    }

    pub fn new_parker(&self) -> (Parker, u32) {
        let slot = self.free_slots.borrow_mut().pop().unwrap_or_else(|| {
            let mut parked = self.parked.borrow_mut();
            parked.push(None);
            parked.len() as u32 - 1
        });
        (Parker::user(self.inbox.clone(), slot), slot)
    }

    pub fn free_slot(&self, slot: u32) {
        self.free_slots.borrow_mut().push(slot);
    }

    pub fn set_timer(&self, deadline: Instant, parker: &Parker, slot: u32) -> Timer<'_> {
        self.timers.borrow_mut().insert((deadline, slot), parker.clone());
        Timer(self, (deadline, slot))
    }
}
