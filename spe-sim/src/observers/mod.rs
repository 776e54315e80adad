//! Those who read events: the counters, the trace and the checker. The advice reads their report.

mod advice;
mod checker;
mod counters;
mod trace;

pub use checker::Cures;

use crate::events::{Event, Observer};
use crate::words::{Config, Report};
use checker::Checker;
use counters::Counters;
use trace::Recorder;

/// All the observers of one core.
#[derive(Default)]
pub(crate) struct Observers {
    /// Always on, and called directly, so that counting is one addition.
    counters: Counters,
    listeners: Vec<Box<dyn Observer>>,
}

impl Observers {
    /// The observers that `config` asks for, for each SPE and then for the PPE.
    pub fn of_each_core(config: &Config, cures: Cures) -> Vec<Self> {
        let checker = config.check.then(|| Checker::new(config, cures));
        let of_core = |core: usize| {
            let mut listeners: Vec<Box<dyn Observer>> = Vec::new();
            if config.trace {
                listeners.push(Box::new(Recorder::new(core, config.spes)));
            }
            if let Some(checker) = &checker {
                listeners.push(Box::new(checker.clone()));
            }
            Self { counters: Counters::new(core), listeners }
        };
        (0..=config.spes).map(of_core).collect()
    }

    /// Whether anybody wants more than counts. If not, events that describe parties and times can be left out.
    #[inline(always)]
    pub fn want_details(&self) -> bool {
        !self.listeners.is_empty()
    }

    #[inline(always)]
    pub fn emit(&mut self, event: Event<'_>) {
        self.counters.observe(&event);
        if self.want_details() {
            self.tell_listeners(event);
        }
    }

    #[cold]
    #[inline(never)]
    fn tell_listeners(&mut self, event: Event<'_>) {
        self.listeners.iter_mut().for_each(|listener| listener.observe(&event));
    }
}

/// Completes `report` with all that was observed.
pub(crate) fn conclude(cores: impl Iterator<Item = Observers>, report: &mut Report) {
    for mut core in cores {
        core.counters.conclude(report);
        core.listeners.iter_mut().for_each(|listener| listener.conclude(report));
    }
    report.trace.iter_mut().for_each(trace::cut_and_sort);
    advice::conclude(report);
}
