//! A thread of the PPE or a context on an SPE, and the ways in which it waits.

use super::context::{Context, Ports};
use super::shared::Chip;
use super::standstill::{Sleeper, Waiters};
use crate::c::sdk::abi::{Answer, Refusal};
use spe_sim::service::Caller;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

/// A loop that has polled for some time may look less often, by this share of that time. So a long wait takes
/// few turns to emulate, and ends at most this share late.
const LATENESS: f64 = 1.0 / 64.0;
/// The longest pause, in nanoseconds, of a loop that may also be counting its turns, and of one that only waits.
const LONGEST_POLL: f64 = 500.0;
const LONGEST_WAIT: f64 = 100_000.0;
/// Polls that are further apart than this, in seconds, have work between them.
const TIGHT_LOOP: f64 = 200e-9;
/// With no clock, a waiting thread gives up the host's processor for a while after this many turns.
const TURNS_BEFORE_NAPS: u32 = 2000;
const NAP: Duration = Duration::from_micros(50);

pub struct Actor<'a> {
    pub caller: Caller<'a>,
    pub chip: &'a Arc<Chip>,
    pub sleeper: Arc<Sleeper>,
    /// When its present series of polls began, and when the last of them ended.
    polling: Cell<(f64, f64)>,
    /// In a loop that only waits: the generation in which this turn began, and how many turns there have been.
    waiting: Cell<Option<(u64, u32)>>,
}

impl<'a> Actor<'a> {
    pub fn new(caller: Caller<'a>, chip: &'a Arc<Chip>) -> Self {
        let sleeper = chip.standstill.enter((caller.party().core(), caller.coroutine()));
        Self { caller, chip, sleeper, polling: Cell::default(), waiting: Cell::default() }
    }

    pub fn must_stay(&self) -> Answer<()> {
        if self.sleeper.must_leave.load(SeqCst) { Err(Refusal::Leave) } else { Ok(()) }
    }

    /// Something has changed that `waiters` may be waiting for. Call the result once their lock is free.
    pub fn rouse(&self, waiters: &mut Waiters) -> impl FnOnce() + use<'a> {
        self.chip.standstill.note_change();
        self.polling.take();
        let (caller, addresses) = (self.caller, waiters.rouse());
        move || caller.wake(&addresses)
    }

    /// Waits until `attempt` gives a value. When it does not, it has put this actor on a list of [`Waiters`].
    pub fn wait<T>(
        &self,
        operation: &'static str,
        subject: &Arc<str>,
        mut attempt: impl FnMut() -> Answer<Option<T>>,
    ) -> Answer<T> {
        let _awake = scopeguard::guard((), |()| _ = self.sleeper.rouse());
        let mut waiter = None;
        loop {
            self.sleeper.prepare_to_sleep();
            if let Some(value) = attempt()? {
                return Ok(value);
            }
            self.must_stay()?;
            self.chip.standstill.fall_asleep(&self.sleeper);
            waiter.get_or_insert_with(|| self.caller.begin_wait(operation, subject)).sleep()?;
        }
    }

    /// As [`wait`](Self::wait), but gives `None` at `deadline`, on the clock of [`Caller::now`].
    pub fn wait_until<T>(
        &self,
        operation: &'static str,
        subject: &Arc<str>,
        deadline: Option<f64>,
        mut attempt: impl FnMut() -> Answer<Option<T>>,
    ) -> Answer<Option<T>> {
        let Some(deadline) = deadline else { return self.wait(operation, subject, attempt).map(Some) };
        let (mut waiter, is_timed) = (None, self.caller.model().is_some());
        for turn in 0.. {
            if let Some(value) = attempt()? {
                return Ok(Some(value));
            } else if self.caller.now() >= deadline {
                break;
            }
            self.must_stay()?;
            let waiter = waiter.get_or_insert_with(|| self.caller.begin_wait(operation, subject));
            if is_timed {
                (turn == 0).then(|| waiter.set_alarm(deadline));
                waiter.sleep()?;
            } else {
                self.pass_time(turn);
            }
        }
        Ok(None)
    }

    /// Tries to `change` a context. If that works, wakes all who wait for it, and if not, joins them.
    pub fn attempt<T>(&self, context: &Context, change: impl FnOnce(&mut Ports) -> Option<T>) -> Option<T> {
        let mut ports = context.state.lock();
        let Some(value) = change(&mut ports) else {
            ports.waiters.add(&self.sleeper);
            return None;
        };
        let wake = self.rouse(&mut ports.waiters);
        drop(ports);
        wake();
        Some(value)
    }

    pub fn change(&self, context: &Context, change: impl FnOnce(&mut Ports)) {
        self.attempt(context, |ports| {
            change(ports);
            Some(())
        });
    }

    /// Gives a count, such as of the words in a mailbox. None means that the caller may be waiting for one.
    pub fn count(&self, context: &Context, count: impl Fn(&Ports) -> usize) -> Answer {
        self.caller.synchronize(0.0);
        let found = count(&context.state.lock());
        // A thread of the PPE may wait for any count, and another thread may be the one to change it.
        if found == 0 {
            self.poll()?
        } else if self.caller.is_ppe() {
            self.caller.yield_now()
        }
        Ok(found)
    }

    fn pass_time(&self, turn: u32) {
        self.caller.yield_now();
        if turn > TURNS_BEFORE_NAPS { std::thread::sleep(NAP) } else { std::thread::yield_now() }
    }

    /// A look at something has found nothing yet. Lets the others go on, and time pass.
    pub fn poll(&self) -> Answer<()> {
        self.pause(LONGEST_POLL);
        self.must_stay()
    }

    fn pause(&self, longest: f64) {
        if self.caller.model().is_none() {
            return self.caller.yield_now();
        }
        let (now, (began, last)) = (self.caller.now(), self.polling.get());
        let began =
            if now - last > TIGHT_LOOP && self.waiting.get().is_none() || began == 0.0 { now } else { began };
        self.caller.synchronize(((now - began) * LATENESS * 1e9).min(longest));
        if self.caller.is_ppe() {
            self.caller.yield_now();
        }
        self.polling.set((began, self.caller.now()));
    }

    /// A turn of a loop that may be computing or waiting.
    pub fn spin(&self) -> Answer<()> {
        if self.caller.is_ppe() && self.chip.standstill.is_alone() {
            // There is nothing to wait for, but the run must be able to stop.
            self.caller.synchronize(0.0);
            return Ok(());
        }
        self.poll()
    }

    /// The end of a turn of a loop that only waits. `between_turns` comes before each further one.
    pub fn end_turn(&self, goes_on: bool, between_turns: impl FnOnce() -> Answer<()>) -> Answer {
        let standstill = &self.chip.standstill;
        let turns = match self.waiting.get() {
            _ if !goes_on => {
                self.waiting.take();
                self.polling.take();
                self.sleeper.rouse();
                return Ok(0);
            }
            Some((generation, _)) if standstill.is_stuck_for_good(&self.sleeper, generation) => {
                // Once all who spin have found this and sleep, the driver tells of the deadlock.
                let waiter = self
                    .caller
                    .begin_wait("leave", &"a loop whose condition nobody is left to change".into());
                loop {
                    waiter.sleep()?;
                }
            }
            Some((_, turns)) => turns.saturating_add(1),
            None => {
                standstill.note_change();
                self.polling.take();
                0
            }
        };
        self.waiting.set(Some((0, turns)));
        between_turns()?;
        if self.caller.model().is_some() {
            self.pause(LONGEST_WAIT)
        } else {
            self.pass_time(turns)
        }
        self.waiting.set(Some((standstill.generation(), turns)));
        self.must_stay().map(|()| 1)
    }
}

impl Drop for Actor<'_> {
    fn drop(&mut self) {
        self.chip.standstill.leave(&self.sleeper);
    }
}
