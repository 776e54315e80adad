//! A core as its driver sees it: step it, hand it things, take what it asks for.

use super::chip::{Chip, NOBODY};
use super::landing::land_command;
use super::mail::{Inbound, Job};
use super::running::Running;
use super::spawn::{SpawnOptions, admit, live};
use super::state::{Core, State};
use crate::events::Event;
use crate::observers::Observers;
use crate::words::{CallSite, Error, ErrorKind, Party, Result, Time, Wait};
use cor_backends::{Scheduler, Step};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

const FIRST_STACK: usize = 8 * 1024;

pub(crate) struct Runner {
    scheduler: Scheduler<Core>,
    switch_cost: Time,
}

/// What is left of a core after its run.
#[derive(Default)]
pub(crate) struct Remains {
    pub state: State,
    /// Each coroutine that had not ended, and what it waited for.
    pub unfinished: Vec<(Party, Option<Wait>)>,
}

impl Runner {
    /// Makes core `id` with its first coroutine, which has not run yet.
    pub fn new(
        id: usize,
        chip: &Arc<Chip>,
        observers: Observers,
        site: CallSite,
        program: impl FnOnce(&Running<'_>) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let mut scheduler = Scheduler::new(chip.config.backend, Core::new(id, chip, observers))?;
        if chip.config.portable {
            scheduler.take_turns_by_number();
        }
        admit(scheduler.shared(), SpawnOptions::new().stack_size(FIRST_STACK), site, |options| {
            Ok(scheduler.spawn(options, move |task| live(task, program))?.id())
        })?;
        let model = &chip.config.model;
        Ok(Self { scheduler, switch_cost: model.cycles(model.switch_cycles) })
    }

    #[inline]
    pub fn core(&self) -> &Core {
        self.scheduler.shared()
    }

    #[inline]
    pub fn can_step(&self) -> bool {
        self.scheduler.has_ready() && !self.core().state.borrow().stalled
    }

    /// Whether its last coroutine has ended and its last transfer has landed.
    pub fn has_ended(&self) -> bool {
        self.scheduler.is_empty() && self.core().state.borrow().mfc.entries == 0
    }

    pub fn awaits_reply(&self) -> bool {
        self.core().state.borrow().slots.iter().any(|slot| matches!(slot.wait, Some(Wait::Reply { .. })))
    }

    /// Runs one coroutine until it suspends.
    #[inline]
    pub fn step(&mut self) {
        let began = {
            let core = self.core();
            let state = &mut *core.state.borrow_mut();
            let began = core.event_time(state, state.clock.now);
            if !std::mem::take(&mut state.paused) {
                state.observers.emit(Event::Switched);
                state.clock.spend_overhead(self.switch_cost);
            }
            began
        };
        let step = catch_unwind(AssertUnwindSafe(|| self.scheduler.step()));
        let core = self.core();
        core.chip.running[core.id].store(NOBODY, Relaxed);
        match step {
            Ok(Step::Suspended(coroutine) | Step::Finished(coroutine)) => {
                let state = &mut *core.state.borrow_mut();
                if state.observers.want_details() {
                    let time = began..core.event_time(state, state.clock.now);
                    state.observers.emit(Event::Ran { who: &state.slots[coroutine].who, time });
                }
            }
            Ok(_) => {}
            Err(panic) => {
                let unwound = core.state.borrow_mut().unwound.take();
                match unwound {
                    Some(who) => core.chip.blame(who.clone(), panicked(&who.label, &*panic)),
                    None => core.chip.fail(panicked(&core.name(), &*panic)),
                }
            }
        }
    }

    pub fn deliver(&self, inbound: Inbound, now: Time) {
        let core = self.core();
        let state = &mut *core.state.borrow_mut();
        let arrival = core.event_time(state, now);
        match inbound {
            Inbound::Transferred(job) => {
                state.mfc.entries -= 1;
                state.stalled = false;
                self.finish_job(state, job, now);
            }
            Inbound::Reply { coroutine, message } => {
                if let Some(slot) = state.slots.get_mut(coroutine) {
                    slot.replies.push_back(message);
                    slot.arrival = arrival;
                    self.scheduler.wake(coroutine);
                }
            }
            Inbound::Wake(coroutine) => self.scheduler.wake(coroutine),
            Inbound::Stop => {}
        }
    }

    fn finish_job(&self, state: &mut State, job: Job, now: Time) {
        match job {
            Job::Coroutine(coroutine) => {
                state.slots[coroutine].pieces -= 1;
                if state.slots[coroutine].pieces == 0 {
                    state.slots[coroutine].arrival = self.core().event_time(state, now);
                    self.scheduler.wake(coroutine);
                }
            }
            Job::Command(id) => {
                land_command(self.core(), state, id, now);
                for (coroutine, slot) in state.slots.iter().enumerate() {
                    if matches!(slot.wait, Some(Wait::Tags(mask)) if state.mfc.complete(mask) != 0) {
                        self.scheduler.wake(coroutine);
                    }
                }
            }
        }
    }

    /// The coroutines that have not ended. Their waits end here, at virtual time `now`.
    fn unfinished(&self, now: Time) -> Vec<(Party, Option<Wait>)> {
        let (core, mut unfinished) = (self.core(), Vec::new());
        let state = &*core.state.borrow();
        for slot in state.slots.iter().filter(|slot| slot.alive && !matches!(slot.wait, Some(Wait::Work))) {
            let end = core.event_time(state, now.max(state.clock.now));
            if let Some(wait) = &slot.wait {
                state.observers.emit(Event::Waited { who: &slot.who, wait, time: slot.who.time..end });
            }
            unfinished.push((Party { time: end, ..slot.who.clone() }, slot.wait.clone()));
        }
        unfinished
    }

    /// Unwinds the coroutines that have not ended. What their destructors send is left in the outbox.
    pub fn finish(self, now: Time) -> Remains {
        let core = self.core();
        let (chip, name, remains) = (core.chip.clone(), core.name(), core.remains.clone());
        let mut unfinished = self.unfinished(now);
        core.state.borrow_mut().finish_commands(u32::MAX);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| drop(self))) {
            chip.fail(panicked(&name, &*panic));
        }
        // The core lives on only if a coroutine could not be unwound. That one may have lent out this
        // thread's thread-locals, so the thread must not end.
        if Arc::strong_count(&remains) > 1 {
            if let Some(failure) = chip.status.lock().failure.take() {
                eprintln!("error: {}", failure.error);
            }
            eprintln!(
                "fatal: a coroutine of {name} will not unwind: it catches panics, or panic = \"abort\""
            );
            std::process::abort();
        }
        let state: State = std::mem::take(&mut remains.lock());
        for (who, _) in &mut unfinished {
            who.site = state.slots[who.coroutine].found_site.unwrap_or(who.site);
        }
        Remains { state, unfinished }
    }
}

pub(crate) fn panicked(who: &str, panic: &(dyn Any + Send)) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    Error::new(ErrorKind::Panic, format!("{who} panicked: {}", text.unwrap_or("(no message)")))
}
