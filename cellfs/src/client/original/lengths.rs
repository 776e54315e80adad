//! Finds direct writes that extend one file with nothing ordering them.
//!
//! The original's SPEs read a file's length, compare, and write it back, with no lock. A write extends the
//! file if it passes every write that is ordered before it, whatever others happened to come first in this run.

use parking_lot::Mutex;
use spe_sim::service::{Caller, Party, Stamp};
use std::collections::{BTreeMap, HashMap};

/// By the path of each file's qid.
#[derive(Default)]
pub(super) struct Lengths(Mutex<HashMap<u64, Growth>>);

#[derive(Default)]
struct Growth {
    /// The length that the file got in some other way than by a write. Every core can count on it.
    given: u64,
    cores: BTreeMap<usize, Finished>,
    /// By core and coroutine: where the write ends, and who makes it if it is direct.
    in_flight: BTreeMap<(usize, usize), (u64, Option<Party>)>,
}

/// The extensions that one core has made.
#[derive(Default)]
struct Finished {
    /// In order of time, each with the greatest length so far.
    lengths: Vec<(Stamp, u64)>,
    last_direct: Option<(Stamp, Party)>,
}

/// A write in flight, which may extend its file.
pub(super) struct Extension {
    file: u64,
    /// Another direct write that may be extending the file at the same moment.
    pub rival: Option<Party>,
}

impl Lengths {
    /// A write up to `end` begins in a `file` that now has `length` bytes.
    pub fn begin(&self, caller: Caller<'_>, file: u64, length: u64, end: u64, is_direct: bool) -> Extension {
        let files = &mut *self.0.lock();
        let growth = files.entry(file).or_default();
        growth.notice(length);
        let mut rival = None;
        if end > growth.given && growth.cores.values().all(|core| end > core.length_before(caller)) {
            let party = caller.party();
            rival = growth.rival(caller).filter(|_| is_direct);
            growth.in_flight.insert((party.core(), caller.coroutine()), (end, is_direct.then_some(party)));
        }
        Extension { file, rival }
    }

    pub fn finish(&self, caller: Caller<'_>, extension: Extension) {
        let (files, core) = (&mut *self.0.lock(), caller.party().core());
        let growth = files.entry(extension.file).or_default();
        if let Some((end, direct)) = growth.in_flight.remove(&(core, caller.coroutine())) {
            let (finished, stamp) = (growth.cores.entry(core).or_default(), caller.release());
            finished.lengths.push((stamp.clone(), end.max(finished.length())));
            if let Some(party) = direct {
                finished.last_direct = Some((stamp, party));
            }
        }
    }
}

impl Growth {
    /// Takes in a `length` that no write explains, as after a truncation.
    fn notice(&mut self, length: u64) {
        let least = self.cores.values().map(Finished::length).fold(self.given, u64::max);
        let most = self.in_flight.values().map(|&(end, _)| end).fold(least, u64::max);
        if length < least {
            self.cores.clear();
        }
        if !(least..=most).contains(&length) {
            self.given = length;
        }
    }

    fn rival(&self, caller: Caller<'_>) -> Option<Party> {
        let finished = self.cores.values().filter_map(|core| core.last_direct.as_ref());
        let unordered = finished.filter(|(stamp, _)| !caller.comes_after(stamp)).map(|(_, party)| party);
        self.in_flight.values().filter_map(|(_, direct)| direct.as_ref()).chain(unordered).next().cloned()
    }
}

impl Finished {
    fn length(&self) -> u64 {
        self.lengths.last().map_or(0, |&(_, length)| length)
    }

    /// The length that this core had given the file, as far as `caller` can know.
    fn length_before(&self, caller: Caller<'_>) -> u64 {
        let known = self.lengths.partition_point(|(stamp, _)| caller.comes_after(stamp));
        self.lengths[..known].last().map_or(0, |&(_, length)| length)
    }
}
