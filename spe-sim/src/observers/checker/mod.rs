//! The checker: a list of checks, each of which reads the events of all cores.

mod cures;
mod findings;
mod history;
mod overlap;
mod own_races;
mod races;

pub use cures::Cures;

use crate::events::{Event, Observer};
use crate::parts::heap;
use crate::parts::sources::Sources;
use crate::words::{Config, Report};
use findings::{Check, Findings};

pub(super) struct Checker {
    checks: Vec<Box<dyn Check>>,
    findings: Findings,
    cures: Cures,
}

impl Checker {
    pub fn new(config: &Config, cures: Cures) -> Self {
        let cores = config.spes + 1;
        let checks: Vec<Box<dyn Check>> = vec![
            Box::new(overlap::Overlaps::new(cores)),
            Box::new(own_races::OwnRaces::new(cores, cures)),
            Box::new(races::Races::new(cores, cures)),
        ];
        Self { checks, findings: Findings::default(), cures }
    }
}

impl Observer for Checker {
    fn observe(&mut self, event: &Event<'_>) {
        match event {
            Event::Reported(fault) => self.findings.add_reported(fault),
            _ => self.checks.iter_mut().for_each(|check| check.observe(event, &mut self.findings)),
        }
    }

    fn conclude(&mut self, report: &mut Report, sources: &Sources) {
        self.checks.iter_mut().for_each(|check| check.conclude(&mut self.findings));
        std::mem::take(&mut self.findings).add_to(report, sources);
        if sources.program_is_rust() && !heap::is_counted() {
            report.not_checked.push(format!("the heap, which was not counted ({})", self.cures.heap));
        }
    }
}
