//! What all the cores of one run share.

use super::mail::Inbound;
use crate::parts::lines::Lines;
use crate::parts::port::Port;
use crate::words::{Config, Driver, Error, Time};
use crossbeam_channel::Sender;
use crossbeam_utils::CachePadded;
use parking_lot::{Condvar, Mutex};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

/// In [`Chip::running`], no coroutine.
pub(crate) const NOBODY: usize = usize::MAX;

/// Cores are numbered with the SPEs first and the PPE last.
pub(crate) struct Chip {
    pub config: Config,
    pub driver: Driver,
    pub inboxes: Vec<Sender<(usize, Inbound)>>,
    pub ports: Vec<Mutex<Port>>,
    pub lines: Mutex<Lines>,
    /// The coroutine that each core is in, so that a stuck one can be named from outside.
    pub running: Vec<CachePadded<AtomicUsize>>,
    pub began: Instant,
    pub status: Mutex<Status>,
    pub status_changed: Condvar,
    stopped: CachePadded<AtomicBool>,
}

#[derive(Default)]
pub(crate) struct Status {
    pub failure: Option<Error>,
    pub ended: bool,
}

impl Chip {
    pub fn new(config: Config, inboxes: Vec<Sender<(usize, Inbound)>>) -> Self {
        let cores = config.spes + 1;
        Self {
            driver: config.effective_driver(),
            inboxes,
            ports: (0..config.spes).map(|_| Mutex::default()).collect(),
            lines: Mutex::new(Lines::new(cores)),
            running: (0..cores).map(|_| AtomicUsize::new(NOBODY).into()).collect(),
            began: Instant::now(),
            status: Mutex::default(),
            status_changed: Condvar::new(),
            stopped: CachePadded::default(),
            config,
        }
    }

    /// Stops the run. Only the first failure is kept, since later ones tend to follow from it.
    pub fn fail(&self, error: Error) {
        self.status.lock().failure.get_or_insert(error);
        if !self.stopped.swap(true, Relaxed) {
            (0..self.inboxes.len()).for_each(|core| self.send(core, Inbound::Stop));
        }
        self.status_changed.notify_all();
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
