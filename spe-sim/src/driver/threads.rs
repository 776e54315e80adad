//! The threads driver: an OS thread for each core and one for the PPE's service, at full speed.
//!
//! The hardware driver is this one with each SPE's thread pinned to a core.

use super::idle::{Idle, Party};
use super::runner::Runner;
use super::{Inbox, Outcome, Remains, Run, Service};
use crate::chip::core_name;
use crate::core::{Inbound, Job, Outbound, State};
use crate::{Error, Message};
use crossbeam_channel::{Receiver, Sender};
use std::thread;

/// A request and the core that sent it, or `None` once all cores have ended.
type Request = Option<(usize, Message)>;

pub(super) fn drive(run: &Run<'_>, service: &mut Service<'_>) -> Outcome {
    let (chip, cores) = (run.chip, run.cores);
    let (requests, requested) = crossbeam_channel::unbounded();
    let has_mail =
        |party: usize| if party < cores { !run.inboxes[party].is_empty() } else { !requested.is_empty() };
    let idle = Idle::new(chip, cores + 1, has_mail);
    let mut outcome = Outcome::default();
    thread::scope(|scope| {
        let start = |id: usize| {
            let name = core_name(id, chip.config.spes);
            let core = CoreThread { run, id, idle: &idle, requests: &requests };
            let started = thread::Builder::new().name(name.clone()).spawn_scoped(scope, move || core.run());
            started.map_err(|error| chip.fail(Error::from(error).context(format!("start {name}")))).ok()
        };
        let serve = || serve(run, service, &requested, &idle);
        if let Err(error) = thread::Builder::new().name("PPE service".into()).spawn_scoped(scope, serve) {
            chip.fail(Error::from(error).context("start the PPE"));
        }
        let threads: Vec<_> = (0..cores).map(start).collect();
        outcome.cores = threads
            .into_iter()
            .map(|thread| thread.and_then(|t| t.join().ok()).unwrap_or_default())
            .collect();
        let _ = requests.send(None);
    });
    outcome
}

fn serve(run: &Run<'_>, service: &mut Service<'_>, requested: &Receiver<Request>, idle: &Idle<'_>) {
    while let Some((core, request)) = idle.receive(run.cores, requested, || Party::Asleep) {
        run.serve(service, core, request);
    }
}

struct CoreThread<'a> {
    run: &'a Run<'a>,
    id: usize,
    idle: &'a Idle<'a>,
    requests: &'a Sender<Request>,
}

impl CoreThread<'_> {
    fn run(self) -> Remains {
        #[cfg(feature = "cross")]
        super::hardware::pin(self.run.chip, self.id);
        let mut remains = Remains::default();
        if let Some(mut runner) = self.run.start(self.id) {
            self.work(&mut runner, &self.run.inboxes[self.id]);
            remains = runner.finish();
            self.dispatch(&mut remains.state, &mut Vec::new());
        }
        self.idle.set(self.id, Party::Ended);
        remains
    }

    fn work(&self, runner: &mut Runner, inbox: &Inbox) {
        // A transfer lands one step after the step that issued it, so another coroutine gets a turn.
        let (mut landing, mut issued) = (Vec::new(), Vec::new());
        while !self.run.chip.is_stopped() {
            if runner.can_step() {
                runner.step();
            } else if landing.is_empty() {
                if runner.has_ended() {
                    return;
                }
                let awaits_outsider = || self.run.outsiders && runner.awaits_reply();
                let how = || if awaits_outsider() { Party::AwaitingOutsider } else { Party::Asleep };
                runner.deliver(self.idle.receive(self.id, inbox, how).1, 0);
                continue;
            }
            landing.drain(..).for_each(|job| runner.deliver(Inbound::Transferred(job), 0));
            self.dispatch(&mut runner.core().state.borrow_mut(), &mut issued);
            std::mem::swap(&mut landing, &mut issued);
            if !inbox.is_empty() {
                inbox.try_iter().for_each(|(_, inbound)| runner.deliver(inbound, 0));
            }
        }
    }

    #[inline]
    fn dispatch(&self, state: &mut State, transfers: &mut Vec<Job>) {
        if state.outbox.is_empty() {
            return;
        }
        for (_, outbound) in state.outbox.drain(..) {
            match outbound {
                Outbound::Transfer { job, .. } => transfers.push(job),
                Outbound::Request(request) => drop(self.requests.send(Some((self.id, request)))),
                Outbound::Wake { core, coroutine } => self.run.chip.send(core, Inbound::Wake(coroutine)),
            }
        }
    }
}
