//! What a check is, and the list in which checks leave their findings.

use crate::events::Event;
use crate::words::{Finding, FindingKind, Report};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

const MAX_FINDINGS: usize = 100;

/// Looks for one sort of fault.
pub(super) trait Check: Send {
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings);
}

/// Two parties get one finding for each region, whichever came first and however often they meet.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Key(FindingKind, [Arc<str>; 2], [Arc<str>; 2]);

impl Key {
    pub fn new(kind: FindingKind, regions: [&Arc<str>; 2], parties: [&Arc<str>; 2]) -> Self {
        let sorted = |[a, b]: [&Arc<str>; 2]| [a.min(b).clone(), a.max(b).clone()];
        Self(kind, sorted(regions), sorted(parties))
    }
}

#[derive(Default)]
pub(super) struct Findings {
    list: Vec<Finding>,
    /// Each finding's index, and whether its parties also met at other bytes.
    seen: HashMap<Key, (usize, bool)>,
    overflowed: bool,
}

impl Findings {
    pub fn add(&mut self, key: Key, region: &str, bytes: Range<u64>, message: impl FnOnce() -> String) {
        if let Some((index, elsewhere)) = self.seen.get_mut(&key) {
            let first = &self.list[*index].bytes;
            *elsewhere |= bytes.start < first.start || bytes.end > first.end;
        } else if self.list.len() == MAX_FINDINGS {
            self.overflowed = true;
        } else {
            self.list.push(Finding { kind: key.0, message: message(), file: region.into(), bytes });
            self.seen.insert(key, (self.list.len() - 1, false));
        }
    }

    pub fn add_to(mut self, report: &mut Report) {
        for (index, _) in self.seen.into_values().filter(|(_, elsewhere)| *elsewhere) {
            self.list[index].message += " (they meet at other bytes too)";
        }
        report.findings.append(&mut self.list);
        report.more_findings |= self.overflowed;
    }
}

pub(super) fn show(bytes: &Range<u64>) -> String {
    match bytes.end {
        u64::MAX => format!("bytes from {} on", bytes.start),
        end => format!("bytes {}..{end}", bytes.start),
    }
}
