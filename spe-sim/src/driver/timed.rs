//! The timed driver: one thread does whatever is earliest in virtual time.
//!
//! A core's clock runs ahead while its coroutine computes. What the coroutine asks for is entered on
//! the agenda at the core's time, so it still happens in order with all else.

use super::agenda::Agenda;
use super::fabric::{Fabric, Resource};
use super::{Outcome, Run};
use crate::core::{Inbound, Job, Message, Outbound, Remains, Runner};
use crate::parts::transfer::Load;
use crate::service::Handler;
use crate::words::{Error, ErrorKind, Model, Prediction, Time, TimeShares, nanoseconds, seconds};

/// With a seed, SPEs start up to this many times `jitter-ns` apart.
const START_SPREAD: f64 = 16.0;

enum Action {
    Step,
    Issue { job: Job, load: Load },
    Stream { job: Job, load: Load },
    ReachPpe(Message),
    Serve(Message),
    Land { job: Job, load: Load },
    Deliver(Inbound),
}

struct TimedCore {
    runner: Runner,
    step_due: bool,
    waited_for_transfers: Time,
    waited_for_messages: Time,
    /// A core's requests reach the PPE in the order sent, whatever the seed.
    last_request: Time,
}

struct Timed<'a> {
    run: &'a Run<'a>,
    model: &'a Model,
    cores: Vec<TimedCore>,
    agenda: Agenda<(usize, Action)>,
    fabric: Fabric<'a>,
    ppe: Resource,
    random: Option<Random>,
    now: Time,
}

/// SplitMix64 (Steele, Lea and Flood). It is written out because a seed must mean the same schedule
/// on every platform and in every release, which no library promises.
struct Random(u64);

impl Random {
    /// From 0 to 1.
    fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }
}

pub(super) fn drive(run: &Run<'_>, service: &mut Handler<'_>) -> Outcome {
    let config = &run.chip.config;
    let mut timed = Timed {
        run,
        model: &config.model,
        cores: Vec::new(),
        agenda: Agenda::new(),
        fabric: Fabric::new(&config.model, run.cores),
        ppe: Resource::default(),
        random: (config.seed != 0).then_some(Random(config.seed)),
        now: 0,
    };
    for (id, runner) in (0..run.cores).map_while(|id| run.start(id)).enumerate() {
        let spread = timed.random.as_mut().map_or(0.0, Random::next) * START_SPREAD;
        let start = nanoseconds(spread * config.model.jitter_ns);
        runner.core().state.borrow_mut().clock.now = start;
        timed.agenda.push(start, (id, Action::Step));
        timed.cores.push(TimedCore {
            runner,
            step_due: true,
            waited_for_transfers: 0,
            waited_for_messages: 0,
            last_request: 0,
        });
    }
    timed.work(service);
    timed.finish(service)
}

impl Timed<'_> {
    fn work(&mut self, service: &mut Handler<'_>) {
        let (chip, inbox) = (self.run.chip, &self.run.inboxes[0]);
        while !chip.is_stopped() {
            if !inbox.is_empty() {
                inbox.try_iter().for_each(|(core, inbound)| self.send(self.now, core, inbound));
            }
            if let Some((time, (core, action))) = self.agenda.pop() {
                self.now = time;
                self.handle(core, action, service);
            } else if self.cores.iter().all(|core| core.runner.has_ended()) {
                return;
            } else if self.run.outsiders && self.cores.iter().any(|core| core.runner.awaits_reply()) {
                inbox.recv().into_iter().for_each(|(core, inbound)| self.send(self.now, core, inbound));
            } else {
                chip.halt(super::deadlock());
            }
            if self.now == Time::MAX {
                let message =
                    "virtual time passed its limit of 213 days; check the cycles that the program declares";
                chip.fail(Error::new(ErrorKind::Limit, message));
            }
        }
    }

    fn handle(&mut self, core: usize, action: Action, service: &mut Handler<'_>) {
        let now = self.now;
        match action {
            Action::Step => self.step(core),
            Action::Issue { job, load } => self.issue(core, now, job, load),
            Action::Stream { job, load } => {
                let landed = self.fabric.stream(core, now, load);
                self.agenda.push(landed, (core, Action::Land { job, load }));
            }
            Action::Land { job, load } => {
                self.fabric.land(core, load);
                self.deliver(core, Inbound::Transferred(job));
            }
            Action::ReachPpe(request) => {
                let served = self.ppe.serve(now, nanoseconds(self.model.service_ns));
                self.agenda.push(served, (core, Action::Serve(request)));
            }
            Action::Serve(request) => self.run.serve(service, core, request),
            Action::Deliver(inbound) => self.deliver(core, inbound),
        }
    }

    fn step(&mut self, id: usize) {
        let core = &mut self.cores[id];
        core.step_due = false;
        core.runner.step();
        self.dispatch(id);
    }

    fn deliver(&mut self, id: usize, inbound: Inbound) {
        let core = &mut self.cores[id];
        let is_transfer = matches!(inbound, Inbound::Transferred(_));
        // An idle core has waited for this. A busy one is ahead already.
        if !core.step_due && !core.runner.has_ended() {
            let clock = &mut core.runner.core().state.borrow_mut().clock;
            let waited =
                if is_transfer { &mut core.waited_for_transfers } else { &mut core.waited_for_messages };
            *waited += self.now.saturating_sub(clock.now);
            clock.now = clock.now.max(self.now);
        }
        core.runner.deliver(inbound, self.now);
        self.dispatch(id);
    }

    /// Enters on the agenda what core `id` has asked for, and its next step.
    fn dispatch(&mut self, id: usize) {
        let mut outbox = std::mem::take(&mut self.cores[id].runner.core().state.borrow_mut().outbox);
        for (time, outbound) in outbox.drain(..) {
            match outbound {
                Outbound::Transfer { job, load } if self.agenda.is_clear_until(time) => {
                    self.issue(id, time, job, load)
                }
                Outbound::Transfer { job, load } => self.agenda.push(time, (id, Action::Issue { job, load })),
                Outbound::Request(request) => {
                    let arrival =
                        time.saturating_add(self.vary(self.model.message_ns) + self.copying(&request));
                    let last = &mut self.cores[id].last_request;
                    *last = arrival.max(*last);
                    self.agenda.push(*last, (id, Action::ReachPpe(request)));
                }
                Outbound::Wake { core, coroutine } => self.send(time, core, Inbound::Wake(coroutine)),
            }
        }
        let core = &mut self.cores[id];
        let due = !core.step_due && core.runner.can_step();
        let state = &mut *core.runner.core().state.borrow_mut();
        state.outbox = outbox;
        if due {
            core.step_due = true;
            self.agenda.push(state.clock.now, (id, Action::Step));
        }
    }

    fn issue(&mut self, core: usize, time: Time, job: Job, load: Load) {
        let wait = match load.far_spe {
            Some(_) => self.vary(self.model.local_latency_ns),
            None => self.vary(self.model.latency_ns).saturating_add(self.fabric.issue(core, time, load)),
        };
        self.agenda.push(time.saturating_add(wait), (core, Action::Stream { job, load }));
    }

    fn send(&mut self, time: Time, core: usize, inbound: Inbound) {
        let copying = if let Inbound::Reply { message, .. } = &inbound { self.copying(message) } else { 0 };
        if core < self.cores.len() {
            let arrival = time.saturating_add(nanoseconds(self.model.message_ns) + copying);
            self.agenda.push(arrival, (core, Action::Deliver(inbound)));
        }
    }

    /// A message crosses to or from the local store at the MFC's rate.
    fn copying(&self, message: &Message) -> Time {
        nanoseconds(message.data.len() as f64 / self.model.mfc_gbps)
    }

    /// A latency as the seed has it this time. Its mean stays `latency_ns`.
    fn vary(&mut self, latency_ns: f64) -> Time {
        let swing = self.random.as_mut().map_or(0.0, |random| random.next() * 2.0 - 1.0);
        nanoseconds(latency_ns + swing * self.model.jitter_ns.min(latency_ns))
    }

    fn finish(mut self, service: &mut Handler<'_>) -> Outcome {
        let prediction = self.predict();
        // After a failure, requests under way still arrive, so that what was written is kept.
        let mut unserved = Vec::new();
        while let Some((_, (core, action))) = self.agenda.pop() {
            match action {
                Action::Serve(request) => self.run.serve(service, core, request),
                Action::ReachPpe(request) => unserved.push((core, request)),
                _ => {}
            }
        }
        let mut cores: Vec<Remains> =
            self.cores.into_iter().map(|core| core.runner.finish(self.now)).collect();
        for (id, remains) in cores.iter_mut().enumerate() {
            for (_, outbound) in remains.state.outbox.drain(..) {
                if let Outbound::Request(request) = outbound {
                    unserved.push((id, request));
                }
            }
        }
        unserved.into_iter().for_each(|(core, request)| self.run.serve(service, core, request));
        cores.resize_with(self.run.cores, Remains::default);
        Outcome { cores, prediction: Some(prediction) }
    }

    fn predict(&self) -> Prediction {
        let end =
            self.cores.iter().map(|core| core.runner.core().state.borrow().clock.now).max().unwrap_or(0);
        let share = |time: Time| (time as f64 / end.max(1) as f64).min(1.0);
        let shares = |id: usize| {
            let core = self.cores.get(id)?;
            let clock = &core.runner.core().state.borrow().clock;
            Some(TimeShares {
                computing: share(clock.computing),
                overhead: share(clock.overhead),
                waiting_for_transfers: share(core.waited_for_transfers),
                waiting_for_messages: share(core.waited_for_messages),
                mfc_busy: share(self.fabric.mfc_busy(id)),
                ended: share(clock.now),
            })
        };
        let spes: Vec<TimeShares> =
            (0..self.run.chip.config.spes).map(|id| shares(id).unwrap_or_default()).collect();
        Prediction {
            seconds: seconds(end),
            computation_declared: self
                .cores
                .iter()
                .any(|core| core.runner.core().state.borrow().clock.declared),
            computation_counted: false,
            hot_spots: Vec::new(),
            even_seconds: None,
            spes,
            memory_share: share(self.fabric.memory_busy_at_peak()),
            memory_peak: self.model.memory_gbps * 1e9,
            ppe_share: share(self.ppe.busy),
            bottleneck: String::new(),
        }
    }
}
