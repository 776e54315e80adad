//! What a check is, and the list in which checks leave their findings.

use crate::events::Event;
use crate::parts::sources::Sources;
use crate::words::{CallSite, Fault, Finding, FindingKind, Party, Report};
use smallvec::SmallVec;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

const MAX_FINDINGS: usize = 100;
/// More are kept than shown, so that one mistake on many SPEs does not crowd out another.
const MAX_KEPT: usize = 50_000;

/// Looks for one sort of fault.
pub(super) trait Check: Send {
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings);

    /// The run is over, perhaps with transfers still in flight.
    fn conclude(&mut self, _findings: &mut Findings) {}
}

/// The same lines on the same cores get one finding for each region, however often they meet.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    kind: FindingKind,
    subject: Arc<str>,
    parties: SmallVec<[(usize, CallSite); 2]>,
}

impl Key {
    pub fn new<'a>(
        kind: FindingKind,
        subject: &Arc<str>,
        parties: impl IntoIterator<Item = &'a Party>,
    ) -> Self {
        let parties = parties.into_iter().map(|party| (party.core, party.site)).collect();
        Self { kind, subject: subject.clone(), parties }
    }

    fn reversed(mut self) -> Self {
        self.parties.reverse();
        self
    }
}

#[derive(Default)]
pub(super) struct Findings {
    /// Each fault, and whether its parties also met at other bytes.
    list: Vec<(Fault, bool)>,
    seen: HashMap<Key, usize>,
}

impl Findings {
    /// Adds the fault that `describe` makes, unless it is known. Its parties met at `bytes` of the key's subject.
    pub fn add(&mut self, key: Key, bytes: Range<u64>, describe: impl FnOnce() -> Fault) {
        if let Some(&index) = self.seen.get(&key) {
            let (first, elsewhere) = &mut self.list[index];
            *elsewhere |= bytes.start < first.bytes.start || bytes.end > first.bytes.end;
        } else if self.list.len() < MAX_KEPT {
            self.list.push((describe().on(key.subject.clone(), bytes), false));
            self.seen.extend([key.clone().reversed(), key].map(|key| (key, self.list.len() - 1)));
        }
    }

    /// Adds a service's fault. One line may have several, which their cures tell apart.
    pub fn add_reported(&mut self, fault: &Fault) {
        let subject = format!("{} {} {:?}", fault.file, fault.cure, fault.lines).into();
        let key = Key::new(fault.kind, &subject, &fault.parties);
        if !self.seen.contains_key(&key) && self.list.len() < MAX_KEPT {
            self.list.push((fault.clone(), false));
            self.seen.extend([key.clone().reversed(), key].map(|key| (key, self.list.len() - 1)));
        }
    }

    pub fn add_to(self, report: &mut Report, sources: &Sources) {
        let mut mistakes = HashSet::new();
        let finish = |(mut fault, elsewhere): (Fault, bool)| {
            if elsewhere {
                fault.problem += " (they meet at other bytes too)";
            }
            let finding = fault.into_finding(|party| sources.moment(party));
            let mut lines = finding.locations.clone();
            lines.sort();
            (mistakes.insert((finding.kind, lines)), finding)
        };
        let findings: Vec<(bool, Finding)> = self.list.into_iter().map(finish).collect();
        report.more_findings |= findings.len() > MAX_FINDINGS;
        let mut room_for_repeats = 0..MAX_FINDINGS.saturating_sub(mistakes.len());
        let shown = findings.into_iter().filter(|(is_new, _)| *is_new || room_for_repeats.next().is_some());
        report.findings.extend(shown.map(|(_, finding)| finding).take(MAX_FINDINGS));
    }
}

/// What two ranges have in common, if anything.
pub(super) fn common<T: Ord + Copy>(a: &Range<T>, b: &Range<T>) -> Option<Range<T>> {
    Some(a.start.max(b.start)..a.end.min(b.end)).filter(|shared| !shared.is_empty())
}
