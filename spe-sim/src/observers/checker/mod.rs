//! The checker: a list of checks, each of which reads the events of all cores.

mod findings;
mod history;
mod overlap;
mod races;

pub use races::Cures;

use crate::events::{Event, Observer};
use crate::words::{Config, Report};
use findings::{Check, Findings};
use parking_lot::Mutex;
use std::sync::Arc;

/// Clones are the same checker, so each core can have one.
#[derive(Clone)]
pub(super) struct Checker(Arc<Mutex<Shared>>);

struct Shared {
    checks: Vec<Box<dyn Check>>,
    findings: Findings,
}

impl Checker {
    pub fn new(config: &Config, cures: Cures) -> Self {
        let checks: Vec<Box<dyn Check>> =
            vec![Box::new(overlap::Overlaps::new(config)), Box::new(races::Races::new(config, cures))];
        Self(Arc::new(Mutex::new(Shared { checks, findings: Findings::default() })))
    }
}

impl Observer for Checker {
    fn observe(&mut self, event: &Event<'_>) {
        let Shared { checks, findings } = &mut *self.0.lock();
        checks.iter_mut().for_each(|check| check.observe(event, findings));
    }

    fn conclude(&mut self, report: &mut Report) {
        std::mem::take(&mut self.0.lock().findings).add_to(report);
    }
}
