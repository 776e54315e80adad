//! The threads driver: an OS thread for each core and one for the PPE's service, at full speed.
//!
//! The hardware driver is this one with each SPE's thread pinned to a core.

use super::idle::{Idle, Wakefulness};
use super::{Inbox, Outcome, Run};
use crate::core::{Inbound, Job, Message, Outbound, Remains, Runner, State};
use crate::service::Handler;
use crate::words::{Error, core_name};
use crossbeam_channel::{Receiver, Sender};
use crossbeam_utils::sync::WaitGroup;
use parking_lot::Mutex;
use std::sync::Arc;
use std::thread;

const PPE_SPINS: u32 = 100;
/// How often an idle core offers its thread's turn to others before it sleeps.
const YIELDS: u32 = 4;

/// A request and the core that sent it, or `None` once all cores have ended.
type Request = Option<(usize, Message)>;

pub(super) fn drive(run: &Run<'_>, service: &mut Handler<'_>) -> Outcome {
    let (chip, cores) = (run.chip, run.cores);
    let (requests, requested) = crossbeam_channel::unbounded();
    let has_mail =
        |thread: usize| if thread < cores { !run.inboxes[thread].is_empty() } else { !requested.is_empty() };
    let idle = Idle::new(chip, cores + 1, has_mail);
    let server = RequestServer { run, service: Mutex::new(service), requested: &requested };
    let cores = thread::scope(|scope| {
        let start = |(id, (others, requests)): (usize, (WaitGroup, Arc<Requests>))| {
            let name = core_name(id, chip.config.spes);
            let core = CoreThread { run, id, idle: &idle, server: &server, requests };
            let started =
                thread::Builder::new().name(name.clone()).spawn_scoped(scope, move || core.run(others));
            started.map_err(|error| chip.fail(Error::from(error).context(format!("start {name}")))).ok()
        };
        let shares = vec![(WaitGroup::new(), Arc::new(Requests(requests))); cores];
        let threads: Vec<_> = shares.into_iter().enumerate().map(start).collect();
        server.serve_until_end(&idle);
        threads.into_iter().map(|thread| thread.and_then(|t| t.join().ok()).unwrap_or_default()).collect()
    });
    Outcome { cores, prediction: None }
}

/// The cores' end of the channel. The last core to drop it tells the PPE that all have ended.
struct Requests(Sender<Request>);

impl Drop for Requests {
    fn drop(&mut self) {
        let _ = self.0.send(None);
    }
}

/// The PPE's service, and the requests that wait for it.
struct RequestServer<'a, 'env> {
    run: &'a Run<'a>,
    /// Whoever holds this takes the requests, so they are served in order.
    service: Mutex<&'a mut Handler<'env>>,
    requested: &'a Receiver<Request>,
}

impl RequestServer<'_, '_> {
    /// The life of the PPE's thread.
    fn serve_until_end(&self, idle: &Idle<'_>) {
        loop {
            // It spins on a little, and never yields: a thread that has yielded to a computing SPE
            // waits out that one's time slice, where one that sleeps is woken at once.
            let mut patience = 0..PPE_SPINS;
            let spin = || patience.next().inspect(|_| std::hint::spin_loop()).is_some();
            idle.wait(self.run.cores, self.requested, spin, || Wakefulness::Asleep);
            let service = &mut self.service.lock();
            for request in self.requested.try_iter() {
                let Some((core, request)) = request else { return };
                self.run.serve(service, core, request);
            }
        }
    }

    /// Serves one request, if the PPE's thread is not at work, and says whether it did. With more
    /// threads than cores that one may be waiting for a core, while the caller has one to spare.
    fn serve_one_if_free(&self) -> bool {
        let Some(mut service) = self.service.try_lock() else { return false };
        let Ok(Some((core, request))) = self.requested.try_recv() else { return false };
        self.run.serve(&mut service, core, request);
        true
    }
}

struct CoreThread<'a, 'b, 'env> {
    run: &'a Run<'a>,
    id: usize,
    idle: &'a Idle<'a>,
    server: &'a RequestServer<'b, 'env>,
    requests: Arc<Requests>,
}

impl CoreThread<'_, '_, '_> {
    fn run(self, others: WaitGroup) -> Remains {
        super::placement::place(self.run.chip, self.id, others);
        let mut remains = Remains::default();
        if let Some(mut runner) = self.run.start(self.id) {
            self.work(&mut runner, &self.run.inboxes[self.id]);
            remains = runner.finish(0);
            self.dispatch(&mut remains.state, &mut Vec::new());
        }
        self.idle.set(self.id, Wakefulness::Ended);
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
                let how =
                    || if awaits_outsider() { Wakefulness::AwaitingOutsider } else { Wakefulness::Asleep };
                let mut yields = 0..YIELDS;
                let meanwhile = || {
                    self.server.serve_one_if_free()
                        || yields.next().inspect(|_| thread::yield_now()).is_some()
                };
                self.idle.wait(self.id, inbox, meanwhile, how);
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
                Outbound::Request(request) => drop(self.requests.0.send(Some((self.id, request)))),
                Outbound::Wake { core, coroutine } => self.run.chip.send(core, Inbound::Wake(coroutine)),
            }
        }
    }
}
