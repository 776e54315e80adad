//! Races between cores.
//!
//! They are found by happens-before, not by luck. Each core counts epochs, and starts a new one
//! whenever it tells another core something. Two accesses race when neither core knew of the other's.

use super::cures::Cures;
use super::findings::{Check, Findings, Key};
use super::history::History;
use crate::events::{Access, Event};
use crate::parts::memory::Region;
use crate::parts::transfer::Transfer;
use crate::words::{Fault, FindingKind, Party, Stamp};
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

const ACCESSES: [Access; 6] = [
    Access::Write,
    Access::AtomicWrite,
    Access::Read,
    Access::AtomicRead,
    Access::Truncate,
    Access::FlagWrite,
];

/// For each kind of access to one region, the history of each core and clock that made one.
struct Histories {
    /// Keeps the region's id from being reused.
    _region: Region,
    by_access: [BTreeMap<(usize, usize), History>; ACCESSES.len()],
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
    /// For each core. A run that fails leaves some here, and they may be the cause.
    in_flight: Vec<VecDeque<Arc<Transfer>>>,
    cures: Cures,
    regions: BTreeMap<usize, Histories>,
}

impl Races {
    pub fn new(cores: usize, cures: Cures) -> Self {
        Self { in_flight: vec![VecDeque::new(); cores], cures, regions: BTreeMap::new() }
    }

    fn record_transfer(&mut self, transfer: &Transfer, now: &Stamp, findings: &mut Findings) {
        let Some(region) = transfer.far_end.region() else { return };
        let (who, access, known) = (&transfer.who, transfer.access, &transfer.known);
        // The range asked for counts, since a short read may itself be the result of a race.
        for element in &transfer.elements {
            self.record(&Use { who, region, access, known, now }, element.far(), findings);
        }
    }

    fn record(&mut self, used: &Use<'_>, range: Range<u64>, findings: &mut Findings) {
        let Use { who, region, access, known, now } = *used;
        if range.is_empty() {
            return;
        }
        let fresh = || Histories { _region: region.clone(), by_access: Default::default() };
        let histories = &mut self.regions.entry(region.id()).or_insert_with(fresh).by_access;
        for theirs in ACCESSES.into_iter().filter(|&theirs| theirs.conflicts_with(access)) {
            for (&(_, clock), history) in
                histories[theirs as usize].iter().filter(|((core, _), _)| *core != who.core)
            {
                let Some((bytes, touch)) = history.since(known.epoch(clock), range.clone()).last() else {
                    continue;
                };
                let (name, them) = (region.name(), &touch.who);
                let truncates = [theirs, access].contains(&Access::Truncate);
                let cure = if truncates { self.cures.truncation } else { self.cures.race };
                findings.add(Key::new(FindingKind::Race, &name, [them, who]), bytes.clone(), || {
                    let (first, place, second) = (theirs.verb(), region.describe(&bytes), access.verb());
                    let problem = format!(
                        "{them} {first} {place} and {who} {second} them, with nothing ordering the two"
                    );
                    Fault::new(FindingKind::Race, problem, cure).by(them.clone()).by(who.clone())
                });
            }
        }
        let own = histories[access as usize].entry((who.core, now.clock())).or_default();
        own.insert(range, now.epoch(now.clock()), who);
    }
}

impl Check for Races {
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        match *event {
            Event::Issued { transfer, .. } => self.in_flight[transfer.who.core].push_back(transfer.clone()),
            Event::Published { transfer, now } | Event::Finished { transfer, now, .. }
                if Transfer::remove(&mut self.in_flight[transfer.who.core], transfer) =>
            {
                self.record_transfer(transfer, now, findings);
            }
            Event::Accessed { who, region, ref bytes, access, now } => {
                self.record(&Use { who, region, access, known: now, now }, bytes.clone(), findings);
            }
            _ => {}
        }
    }

    fn conclude(&mut self, findings: &mut Findings) {
        let unfinished: Vec<_> = self.in_flight.iter_mut().flat_map(std::mem::take).collect();
        unfinished.iter().for_each(|transfer| self.record_transfer(transfer, &transfer.known, findings));
    }
}
