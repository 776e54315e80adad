//! Counts what one core does.

use crate::events::{Event, Observer};
use crate::words::{Report, SpeReport};

#[derive(Default)]
pub(super) struct Counters {
    core: Option<usize>,
    counts: SpeReport,
}

impl Counters {
    pub fn new(core: usize) -> Self {
        Self { core: Some(core), ..Self::default() }
    }
}

impl Observer for Counters {
    #[inline(always)]
    fn observe(&mut self, event: &Event<'_>) {
        let counts = &mut self.counts;
        match *event {
            Event::Spawned { alive } => counts.coroutines_peak = counts.coroutines_peak.max(alive),
            Event::Ended { host_stack } => counts.stack_peak = counts.stack_peak.max(host_stack),
            Event::Switched => counts.switches += 1,
            Event::Requested => counts.requests += 1,
            Event::Moved { transfers, bytes } => counts.direct.add(transfers, bytes),
            Event::Relayed { bytes, misaligned } => {
                counts.via_ppe.add(1, bytes);
                if let Some(name) = misaligned {
                    counts.misaligned += 1;
                    counts.first_misaligned.get_or_insert_with(|| name.clone());
                }
            }
            Event::Stopped { local_store_peak } => counts.local_store_peak = local_store_peak,
            _ => {}
        }
    }

    fn conclude(&mut self, report: &mut Report) {
        // The report has no row for the PPE.
        if let Some(row) = self.core.and_then(|core| report.spes.get_mut(core)) {
            *row = std::mem::take(&mut self.counts);
        }
    }
}
