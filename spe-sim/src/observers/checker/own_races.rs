//! Races within one core.
//!
//! Its coroutines take turns, so what one has finished comes before whatever the next begins. Only
//! transfers that are in flight together can race, and the MFC lands those in any order.

use super::cures::Cures;
use super::findings::{Check, Findings, Key, common};
use crate::events::{Access, Event};
use crate::parts::memory::Region;
use crate::parts::transfer::{Element, Transfer};
use crate::words::{Fault, FindingKind, Party};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

const BY_HAND: &str = "wait for the first transfer's tag, or give the second the same tag with a fence";
const TAKE_TURNS: &str = "let one coroutine's transfer end before the other's begins, with a flag or a lock, \
                          or give each its own bytes";

pub(super) struct OwnRaces {
    /// For each core, oldest first.
    in_flight: Vec<VecDeque<Arc<Transfer>>>,
    cures: Cures,
}

/// Something that begins while transfers are in flight.
struct Newcomer<'a> {
    who: &'a Party,
    region: &'a Region,
    access: Access,
    transfer: Option<&'a Transfer>,
}

impl OwnRaces {
    pub fn new(cores: usize, cures: Cures) -> Self {
        Self { in_flight: vec![VecDeque::new(); cores], cures }
    }

    fn compare(
        &self,
        new: &Newcomer<'_>,
        ranges: impl Iterator<Item = Range<u64>> + Clone,
        findings: &mut Findings,
    ) {
        let Newcomer { who, region, access, transfer } = *new;
        for earlier in &self.in_flight[who.core] {
            let theirs = earlier.access;
            if !theirs.conflicts_with(access)
                || earlier.far_end.region().is_none_or(|other| other.id() != region.id())
                || transfer.is_some_and(|transfer| transfer.must_follow(earlier))
            {
                continue;
            }
            let shared_with = |ours| earlier.elements.iter().find_map(|other| common(&ours, &other.far()));
            let Some(bytes) = ranges.clone().find_map(shared_with) else { continue };
            let (name, them) = (region.name(), &earlier.who);
            findings.add(Key::new(FindingKind::Race, &name, [them, who]), bytes.clone(), || {
                let problem = format!(
                    "{them} {} {}, and while that is in flight {who} {} them",
                    theirs.verb(),
                    region.describe(&bytes),
                    access.verb()
                );
                let cure = match (access, earlier.ticket) {
                    (Access::Truncate, _) => self.cures.truncation,
                    (_, Some(_)) => BY_HAND,
                    (_, None) => TAKE_TURNS,
                };
                Fault::new(FindingKind::Race, problem, cure).by(them.clone()).by(who.clone())
            });
        }
    }
}

impl Check for OwnRaces {
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        match *event {
            Event::Issued { transfer, .. } => {
                let Some(region) = transfer.far_end.region() else { return };
                let (who, access) = (&transfer.who, transfer.access);
                let new = Newcomer { who, region, access, transfer: Some(transfer) };
                self.compare(&new, transfer.elements.iter().map(Element::far), findings);
                self.in_flight[who.core].push_back(transfer.clone());
            }
            Event::Accessed { who, region, ref bytes, access, .. } => {
                let new = Newcomer { who, region, access, transfer: None };
                self.compare(&new, std::iter::once(bytes.clone()), findings);
            }
            Event::Finished { transfer, .. } => {
                Transfer::remove(&mut self.in_flight[transfer.who.core], transfer);
            }
            _ => {}
        }
    }
}
