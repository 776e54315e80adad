//! Those who read events: the counters, the notes, the trace and the checker. The advice reads their report.

mod advice;
mod checker;
mod counters;
mod notes;
mod trace;

pub use checker::Cures;

use crate::events::{Event, Observer};
use crate::parts::sources::Sources;
use crate::words::{Config, Report};
use checker::Checker;
use counters::Counters;
use crossbeam_utils::CachePadded;
use notes::Notes;
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::Duration;
use trace::Recorder;

/// How long a report waits for an observer that a crashed core may have been using.
const PATIENCE: Duration = Duration::from_millis(200);

type Listener = Arc<Mutex<dyn Observer>>;

/// All the observers of one core. Clones are the same ones, so a report can be made even if the core is stuck.
#[derive(Clone, Default)]
pub(crate) struct Observers {
    /// Always on, and called directly, so that counting is one addition.
    counters: Arc<CachePadded<Counters>>,
    notes: Arc<Mutex<Notes>>,
    listeners: Vec<Listener>,
    cures: Cures,
}

impl Observers {
    /// The observers that `config` asks for, for each SPE and then for the PPE.
    pub fn of_each_core(config: &Config, cures: Cures) -> Vec<Self> {
        let checker = config.check.then(|| Arc::new(Mutex::new(Checker::new(config, cures))) as Listener);
        let notes = Arc::new(Mutex::new(Notes::new(config.local_store)));
        let of_core = |core: usize| {
            let recorder =
                config.trace.then(|| Arc::new(Mutex::new(Recorder::new(core, config.spes))) as Listener);
            let listeners = recorder.into_iter().chain(checker.clone()).collect();
            Self { counters: Arc::default(), notes: notes.clone(), listeners, cures }
        };
        (0..=config.spes).map(of_core).collect()
    }

    /// Whether anybody wants more than counts. If not, events that describe parties and times can be left out.
    #[inline(always)]
    pub fn want_details(&self) -> bool {
        !self.listeners.is_empty()
    }

    #[inline(always)]
    pub fn emit(&self, event: Event<'_>) {
        self.counters.observe(&event);
        if let Event::Noted(_) = event {
            self.notes.lock().observe(&event);
        } else if self.want_details() {
            self.tell_listeners(event);
        }
    }

    #[cold]
    #[inline(never)]
    fn tell_listeners(&self, event: Event<'_>) {
        self.listeners.iter().for_each(|listener| listener.lock().observe(&event));
    }
}

/// Completes `report` with all that was observed. The PPE, which comes last, has no row in it.
pub(crate) fn conclude(cores: &[Observers], report: &mut Report, sources: &Sources) {
    report.spes = cores[..cores.len() - 1].iter().map(|core| core.counters.report()).collect();
    let notes = cores[0].notes.clone() as Listener;
    let mut concluded: Vec<&Listener> = Vec::new();
    for listener in cores.iter().flat_map(|core| &core.listeners).chain([&notes]) {
        if !concluded.iter().any(|other| Arc::ptr_eq(other, listener)) {
            concluded.push(listener);
            listener.try_lock_for(PATIENCE).into_iter().for_each(|mut ours| ours.conclude(report, sources));
        }
    }
    report.trace.iter_mut().for_each(trace::cut_and_sort);
    advice::conclude(report, &cores[0].cures);
}
