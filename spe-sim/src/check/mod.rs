//! The checker: races between cores, and overlapping transfers on one.
//!
//! Races are found by happens-before, not by luck. Each core counts epochs, and starts a new one
//! whenever it tells another core something. Two accesses race when neither core knew of the other's.

mod history;
mod overlap;

pub(crate) use overlap::Flight;

use crate::core::{Core, State};
use crate::mfc::Direction;
use crate::{Region, Stamp};
use history::History;
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

const MAX_FINDINGS: usize = 100;

/// A fault that the checker found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What sort of fault it is.
    pub kind: FindingKind,
    /// Names both parties, the file and the bytes.
    pub message: String,
    /// The file or region.
    pub file: String,
    /// The first bytes of it at which these two parties met.
    pub bytes: Range<u64>,
}

/// What sort of fault a [`Finding`] is. `Display` gives `race` or `buffer-overlap`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// Two cores touched the same bytes, one writing, with nothing ordering them.
    Race,
    /// Two transfers in flight shared local store bytes and one wrote them, or a buffer changed in flight.
    BufferOverlap,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Race { "race" } else { "buffer-overlap" })
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.message)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Write,
    AtomicWrite,
    Read,
    AtomicRead,
    Truncate,
}

impl Access {
    const ALL: [Self; 5] = [Self::Write, Self::AtomicWrite, Self::Read, Self::AtomicRead, Self::Truncate];

    fn writes(self) -> bool {
        matches!(self, Self::Write | Self::AtomicWrite | Self::Truncate)
    }

    fn conflicts_with(self, other: Self) -> bool {
        let atomic = |access| matches!(access, Self::AtomicRead | Self::AtomicWrite);
        (self.writes() || other.writes()) && !(atomic(self) && atomic(other))
    }

    fn verb(self) -> &'static str {
        ["writes", "atomically writes", "reads", "atomically reads", "truncates"][self as usize]
    }
}

impl From<Direction> for Access {
    fn from(direction: Direction) -> Self {
        if direction == Direction::Get { Self::Read } else { Self::Write }
    }
}

/// Two parties get one finding for each file, whichever came first and however often they meet.
#[derive(PartialEq, Eq, Hash)]
struct Key(FindingKind, [Arc<str>; 2], [Arc<str>; 2]);

impl Key {
    fn new(kind: FindingKind, files: [&Arc<str>; 2], parties: [&Arc<str>; 2]) -> Self {
        let sorted = |[a, b]: [&Arc<str>; 2]| [a.min(b).clone(), a.max(b).clone()];
        Self(kind, sorted(files), sorted(parties))
    }
}

/// For each kind of access, the history of each core that made one.
struct Shadow {
    /// Keeps the region's id from being reused.
    _region: Region,
    histories: [BTreeMap<usize, History>; Access::ALL.len()],
}

pub(crate) struct Checker {
    core_names: Vec<Arc<str>>,
    shadows: BTreeMap<usize, Shadow>,
    findings: Vec<Finding>,
    /// Each finding's index, and whether its parties also met at other bytes.
    seen: HashMap<Key, (usize, bool)>,
    overflowed: bool,
}

fn show(range: &Range<u64>) -> String {
    match range.end {
        u64::MAX => format!("bytes from {} on", range.start),
        end => format!("bytes {}..{end}", range.start),
    }
}

impl Checker {
    pub fn new(spes: usize) -> Self {
        Self {
            core_names: (0..=spes).map(|core| crate::chip::core_name(core, spes).into()).collect(),
            shadows: BTreeMap::new(),
            findings: Vec::new(),
            seen: HashMap::new(),
            overflowed: false,
        }
    }

    /// The findings, and whether there were more than are kept.
    pub fn take_findings(&mut self) -> (Vec<Finding>, bool) {
        for (_, (index, _)) in self.seen.drain().filter(|(_, (_, elsewhere))| *elsewhere) {
            self.findings[index].message += " (they meet at other bytes too)";
        }
        (std::mem::take(&mut self.findings), self.overflowed)
    }

    fn report(&mut self, key: Key, file: &str, bytes: Range<u64>, message: impl FnOnce() -> String) {
        if let Some((index, elsewhere)) = self.seen.get_mut(&key) {
            let first = &self.findings[*index].bytes;
            *elsewhere |= bytes.start < first.start || bytes.end > first.end;
        } else if self.findings.len() == MAX_FINDINGS {
            self.overflowed = true;
        } else {
            self.findings.push(Finding { kind: key.0, message: message(), file: file.into(), bytes });
            self.seen.insert(key, (self.findings.len() - 1, false));
        }
    }
}

impl Core {
    /// Records an access that ends now, by a coroutine that knew only `known` when it began.
    pub(crate) fn check_access(
        &self,
        state: &State,
        region: &Region,
        range: Range<u64>,
        access: Access,
        who: &Arc<str>,
        known: &Stamp,
    ) {
        let Some(checker) = self.chip.checker.as_ref().filter(|_| !range.is_empty()) else {
            return;
        };
        let checker = &mut *checker.lock();
        let fresh = || Shadow { _region: region.clone(), histories: Default::default() };
        let histories = &mut checker.shadows.entry(region.id()).or_insert_with(fresh).histories;
        let mut races = Vec::new();
        for theirs in Access::ALL.into_iter().filter(|theirs| theirs.conflicts_with(access)) {
            for (&core, history) in histories[theirs as usize].iter().filter(|&(&core, _)| core != self.id) {
                let unordered = history.since(known.epoch(core), range.clone()).next();
                races.extend(unordered.map(|(bytes, touch)| (core, theirs, bytes, touch.who.clone())));
            }
        }
        histories[access as usize].entry(self.id).or_default().insert(range, state.stamp.epoch(self.id), who);

        for (core, theirs, bytes, them) in races {
            let file = region.name();
            let key =
                Key::new(FindingKind::Race, [&file; 2], [core, self.id].map(|c| &checker.core_names[c]));
            let place = show(&bytes);
            let cure = match [theirs, access].contains(&Access::Truncate) {
                true => "creating a file that exists truncates it, so create it once and open it after that",
                false => "order them with a pipe, or in Rust a mailbox, signal or atomic line",
            };
            checker.report(key, &file, bytes, || {
                format!(
                    "{them} {} {place} of {file} and {who} {} them, with nothing ordering the two; {cure}",
                    theirs.verb(),
                    access.verb()
                )
            });
        }
    }
}
