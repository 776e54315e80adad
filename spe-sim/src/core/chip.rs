//! What all the cores of one run share.

use super::mail::Inbound;
use crate::parts::lines::Lines;
use crate::parts::port::Port;
use crate::parts::sources::Sources;
use crate::words::{CallSite, Config, Driver, Error, Party, Time, WaitNote, core_name};
use crossbeam_channel::Sender;
use crossbeam_utils::CachePadded;
use parking_lot::{Condvar, Mutex};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

/// In [`Chip::running`], no coroutine.
pub(crate) const NOBODY: usize = usize::MAX;

/// Asked with whether each core has ended.
pub(crate) type ExplainWaits = Box<dyn Fn(&[bool]) -> Vec<WaitNote> + Send + Sync>;

/// Cores are numbered with the SPEs first and the PPE last.
pub(crate) struct Chip {
    pub config: Config,
    /// Tells this run from the others of the process.
    pub run: u64,
    pub driver: Driver,
    pub inboxes: Vec<Sender<(usize, Inbound)>>,
    pub ports: Vec<Mutex<Port>>,
    /// How many words all SPEs have written to their outbound mailboxes.
    pub outbound_words: AtomicU64,
    pub lines: Mutex<Lines>,
    /// The coroutine that each core is in, so that a stuck one can be named from outside.
    pub running: Vec<CachePadded<AtomicUsize>>,
    /// Whether each core's last coroutine has returned.
    pub ended: Vec<AtomicBool>,
    pub sources: Sources,
    explain_waits: ExplainWaits,
    pub began: Instant,
    pub status: Mutex<Status>,
    pub status_changed: Condvar,
    stopped: CachePadded<AtomicBool>,
}

#[derive(Default)]
pub(crate) struct Status {
    pub failure: Option<Failure>,
    pub ended: bool,
    /// A coroutine has crashed, so the run will never end.
    pub abandoned: bool,
}

pub(crate) struct Failure {
    pub error: Error,
    pub cause: Cause,
}

pub(crate) enum Cause {
    Unknown,
    Coroutine(Party),
    /// No one coroutine failed, so all are listed. This is how things stood before they were unwound.
    Standstill {
        ended: Vec<bool>,
        notes: Vec<WaitNote>,
    },
}

impl Chip {
    pub fn new(config: Config, inboxes: Vec<Sender<(usize, Inbound)>>, explain_waits: ExplainWaits) -> Self {
        static NEXT_RUN: AtomicU64 = AtomicU64::new(1);
        let cores = config.spes + 1;
        Self {
            driver: config.effective_driver(),
            inboxes,
            ports: (0..config.spes).map(|_| Mutex::default()).collect(),
            outbound_words: AtomicU64::new(0),
            lines: Mutex::new(Lines::new(cores)),
            running: (0..cores).map(|_| AtomicUsize::new(NOBODY).into()).collect(),
            run: NEXT_RUN.fetch_add(1, Relaxed),
            ended: (0..cores).map(|_| AtomicBool::new(false)).collect(),
            sources: Sources::new(config.spes),
            explain_waits,
            began: Instant::now(),
            status: Mutex::default(),
            status_changed: Condvar::new(),
            stopped: CachePadded::default(),
            config,
        }
    }

    /// Stops the run.
    pub fn fail(&self, error: Error) {
        self.stop(error, Cause::Unknown);
    }

    /// Stops the run for what one coroutine did.
    pub fn blame(&self, who: Party, error: Error) {
        self.stop(error, Cause::Coroutine(who));
    }

    /// Stops a run that is deadlocked, out of time or interrupted.
    pub fn halt(&self, error: Error) {
        let ended: Vec<bool> = self.ended.iter().map(|ended| ended.load(Relaxed)).collect();
        if !self.is_stopped() {
            self.stop(error, Cause::Standstill { notes: (self.explain_waits)(&ended), ended });
        }
    }

    /// Only the first failure is kept, since later ones tend to follow from it.
    fn stop(&self, error: Error, cause: Cause) {
        self.status.lock().failure.get_or_insert(Failure { error, cause });
        self.end();
    }

    /// Stops all cores, whatever they are doing. By itself that is no failure.
    pub fn end(&self) {
        if !self.stopped.swap(true, Relaxed) {
            (0..self.inboxes.len()).for_each(|core| self.send(core, Inbound::Stop));
        }
        self.status_changed.notify_all();
    }

    /// The coroutines that have their cores at this moment, as far as another thread can tell.
    pub fn busy_coroutines(&self) -> impl Iterator<Item = Party> {
        let running = self.running.iter().map(|running| running.load(Relaxed)).enumerate();
        running.filter(|&(_, coroutine)| coroutine != NOBODY).map(|(core, coroutine)| {
            let label = format!("{}, coroutine {coroutine}", core_name(core, self.config.spes)).into();
            Party { core, coroutine, label, site: CallSite::default(), time: Party::END_OF_TRACE }
        })
    }

    pub fn send(&self, core: usize, inbound: Inbound) {
        // A core that has ended no longer listens.
        let _ = self.inboxes[core].send((core, inbound));
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    pub fn wall_time(&self) -> Time {
        (self.began.elapsed().as_nanos() as u64).saturating_mul(1000)
    }
}
