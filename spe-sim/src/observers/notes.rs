//! Keeps the rare remarks of all cores for the report: advice, hot spots, and a local store that is too small.

use crate::events::{Event, Note, Observer};
use crate::parts::sources::Sources;
use crate::words::units::size;
use crate::words::{CallSite, Fault, FindingKind, Footprint, HotSpot, Location, Party, Report};
use std::collections::{BTreeMap, BTreeSet};

const MAX_ADVICE: usize = 20;
/// Each SPE has its own copy of a C program, so one line has many sites.
const MAX_ADVICE_SITES: usize = 1024;
const MAX_HOT_SPOTS: usize = 5;
/// A smaller share of the cycles is not worth a line.
const LEAST_HOT_SHARE: f64 = 0.02;

#[derive(Default)]
pub(super) struct Notes {
    local_store: usize,
    advice: Vec<(String, CallSite)>,
    checked: BTreeSet<String>,
    not_checked: BTreeSet<String>,
    /// The worst of each SPE.
    overflows: BTreeMap<usize, (Party, Footprint)>,
    counted: bool,
    cycles: BTreeMap<(String, Option<Location>), BTreeMap<&'static str, f64>>,
}

impl Notes {
    pub fn new(local_store: usize) -> Self {
        Self { local_store, checked: ["local store overflow".into()].into(), ..Self::default() }
    }

    /// One fault for the SPE that needs most, since all tend to run the same code.
    fn overflow(&self) -> Option<Fault> {
        let (who, footprint) =
            self.overflows.values().rev().max_by_key(|(_, footprint)| footprint.total())?;
        let others = match self.overflows.len() - 1 {
            0 => String::new(),
            1 => " (1 more SPE is too full as well)".into(),
            count => format!(" ({count} more SPEs are too full as well)"),
        };
        let [needs, has] = [footprint.total(), self.local_store].map(|bytes| size(bytes as u64));
        let problem =
            format!("SPE {} needs {needs} of local store and has {has}: {footprint}{others}", who.core);
        let cure = "keep large data in main memory, and work on it a block at a time";
        Some(Fault::new(FindingKind::LocalStore, problem, cure).by(who.clone()))
    }

    fn hot_spots(&self) -> Vec<HotSpot> {
        let total: f64 = self.cycles.values().flat_map(BTreeMap::values).sum();
        let mut spots = Vec::new();
        for ((function, location), causes) in &self.cycles {
            let mut spot = HotSpot::new(function, location.clone(), causes.clone().into_iter().collect());
            spot.causes.sort_by(|a, b| b.1.total_cmp(&a.1));
            spot.share = spot.cycles() / total;
            spots.extend((spot.share >= LEAST_HOT_SHARE).then_some(spot));
        }
        spots.sort_by(|a, b| b.share.total_cmp(&a.share));
        spots.truncate(MAX_HOT_SPOTS);
        spots
    }
}

impl Observer for Notes {
    fn observe(&mut self, event: &Event<'_>) {
        let Event::Noted(note) = *event else { return };
        match note.clone() {
            Note::Advice(text, site) => {
                let advice = (text, site);
                if self.advice.len() < MAX_ADVICE_SITES && !self.advice.contains(&advice) {
                    self.advice.push(advice);
                }
            }
            Note::Checked(what) => drop(self.checked.insert(what)),
            Note::NotChecked(what) => drop(self.not_checked.insert(what)),
            Note::Overflow(who, footprint) => drop(self.overflows.insert(who.core, (who, footprint))),
            Note::Counted(spots) => {
                self.counted = true;
                for spot in spots {
                    let sums = self.cycles.entry((spot.function, spot.location)).or_default();
                    spot.causes
                        .into_iter()
                        .for_each(|(cause, cycles)| *sums.entry(cause).or_default() += cycles);
                }
            }
        }
    }

    fn conclude(&mut self, report: &mut Report, sources: &Sources) {
        if let Some(fault) = self.overflow() {
            if report.checked {
                report.findings.push(fault.into_finding(|party| sources.moment(party)));
            } else {
                let text = format!("it would not fit a Cell: {}; {}", fault.problem, fault.cure);
                self.advice.insert(0, (text, fault.parties[0].site));
            }
        }
        for (text, site) in self.advice.drain(..) {
            let text = sources.locate(site).map(|line| format!("{line}: {text}")).unwrap_or(text);
            if report.advice.len() < MAX_ADVICE && !report.advice.contains(&text) {
                report.advice.push(text);
            }
        }
        if report.checked {
            report.also_checked.extend(self.checked.iter().cloned());
            report.not_checked.extend(self.not_checked.iter().cloned());
        }
        if let Some(prediction) = &mut report.prediction {
            (prediction.computation_counted, prediction.hot_spots) = (self.counted, self.hot_spots());
        }
    }
}
