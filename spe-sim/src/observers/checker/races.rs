//! Races between cores.
//!
//! They are found by happens-before, not by luck. Each core counts epochs, and starts a new one
//! whenever it tells another core something. Two accesses race when neither core knew of the other's.

use super::findings::{Check, Findings, Key, show};
use super::history::History;
use crate::events::{Access, Event};
use crate::parts::memory::Region;
use crate::words::{Config, FindingKind, Party, Stamp, core_name};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

const ACCESSES: [Access; 5] =
    [Access::Write, Access::AtomicWrite, Access::Read, Access::AtomicRead, Access::Truncate];

/// How a finding tells the programmer to mend a race. A service puts these in its own terms.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cures {
    /// For two cores that nothing orders.
    pub race: &'static str,
    /// For two of which one truncates the region.
    pub truncation: &'static str,
}

impl Default for Cures {
    fn default() -> Self {
        let race = "order them with a mailbox, signal or atomic line";
        Self { race, truncation: race }
    }
}

fn conflict(a: Access, b: Access) -> bool {
    let reads = |access| matches!(access, Access::Read | Access::AtomicRead);
    let atomic = |access| matches!(access, Access::AtomicRead | Access::AtomicWrite);
    !(reads(a) && reads(b) || atomic(a) && atomic(b))
}

fn verb(access: Access) -> &'static str {
    ["writes", "atomically writes", "reads", "atomically reads", "truncates"][access as usize]
}

/// For each kind of access to one region, the history of each core that made one.
struct Histories {
    /// Keeps the region's id from being reused.
    _region: Region,
    by_access: [BTreeMap<usize, History>; ACCESSES.len()],
}

/// An access that has ended.
struct Use<'a> {
    who: &'a Party,
    region: &'a Region,
    access: Access,
    /// What the core knew when the access began, and when it ended.
    known: &'a Stamp,
    now: &'a Stamp,
}

pub(super) struct Races {
    core_names: Vec<Arc<str>>,
    cures: Cures,
    regions: BTreeMap<usize, Histories>,
}

impl Races {
    pub fn new(config: &Config, cures: Cures) -> Self {
        let core_names = (0..=config.spes).map(|core| core_name(core, config.spes).into()).collect();
        Self { core_names, cures, regions: BTreeMap::new() }
    }

    fn record(&mut self, used: &Use<'_>, range: Range<u64>, findings: &mut Findings) {
        let Use { who, region, access, known, now } = *used;
        if range.is_empty() {
            return;
        }
        let fresh = || Histories { _region: region.clone(), by_access: Default::default() };
        let histories = &mut self.regions.entry(region.id()).or_insert_with(fresh).by_access;
        for theirs in ACCESSES.into_iter().filter(|&theirs| conflict(theirs, access)) {
            for (&core, history) in histories[theirs as usize].iter().filter(|&(&core, _)| core != who.core) {
                let Some((bytes, touch)) = history.since(known.epoch(core), range.clone()).last() else {
                    continue;
                };
                let (name, place) = (region.name(), show(&bytes));
                let key =
                    Key::new(FindingKind::Race, [&name; 2], [core, who.core].map(|c| &self.core_names[c]));
                let truncates = [theirs, access].contains(&Access::Truncate);
                let cure = if truncates { self.cures.truncation } else { self.cures.race };
                findings.add(key, &name, bytes, || {
                    let (them, first, second) = (&touch.who, verb(theirs), verb(access));
                    format!(
                        "{them} {first} {place} of {name} and {who} {second} them, with nothing ordering the two; {cure}"
                    )
                });
            }
        }
        histories[access as usize].entry(who.core).or_default().insert(range, now.epoch(who.core), who);
    }
}

impl Check for Races {
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        match *event {
            Event::Finished { transfer, now, .. } => {
                let Some(region) = transfer.far_end.region() else { return };
                let (who, access, known) = (&transfer.who, transfer.direction.into(), &transfer.known);
                // The range asked for counts, since a short read may itself be the result of a race.
                for element in &transfer.elements {
                    self.record(&Use { who, region, access, known, now }, element.far(), findings);
                }
            }
            Event::Accessed { who, region, ref bytes, access, now } => {
                self.record(&Use { who, region, access, known: now, now }, bytes.clone(), findings);
            }
            _ => {}
        }
    }
}
