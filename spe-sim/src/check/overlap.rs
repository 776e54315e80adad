//! Transfers that share local store bytes, and buffers that change in flight.

use super::{Checker, FindingKind, Key, show};
use crate::mfc::Direction;
use std::ops::Range;
use std::sync::Arc;

/// A transfer in flight, seen from the local store.
pub(crate) struct Flight {
    who: Arc<str>,
    direction: Direction,
    file: Arc<str>,
    offset: u64,
    /// Addresses, or positions in one buffer.
    local: Range<usize>,
    /// The bytes at the start. Dropped once an overlap explains why they may change.
    snapshot: Option<Vec<u8>>,
    /// The coroutines that have run since the start.
    bystanders: Vec<Arc<str>>,
}

impl Flight {
    pub fn at(who: Arc<str>, direction: Direction, file: Arc<str>, offset: u64, local: Range<usize>) -> Self {
        Self { who, direction, file, offset, local, snapshot: None, bystanders: Vec::new() }
    }

    /// A flight of `bytes`, which the program can still reach.
    pub fn new(who: Arc<str>, direction: Direction, file: Arc<str>, offset: u64, bytes: &[u8]) -> Self {
        let start = bytes.as_ptr().addr();
        Self {
            snapshot: Some(bytes.to_vec()),
            ..Self::at(who, direction, file, offset, start..start + bytes.len())
        }
    }

    /// Notes that `who` has had a turn, and so a chance to change the buffer.
    pub fn note_turn(&mut self, who: &Arc<str>) {
        if *who != self.who && !self.bystanders.contains(who) {
            self.bystanders.push(who.clone());
        }
    }

    /// The bytes of the file that go with `local`.
    fn in_file(&self, local: &Range<usize>) -> Range<u64> {
        let place = |address: usize| self.offset.saturating_add((address - self.local.start) as u64);
        place(local.start)..place(local.end)
    }

    fn describe(&self, local: &Range<usize>) -> String {
        let verb = if self.direction == Direction::Get { "reads" } else { "writes" };
        format!("{} {verb} {} of {}", self.who, show(&self.in_file(local)), self.file)
    }
}

impl Checker {
    /// Reports two flights that nothing orders, if they share bytes and one writes them.
    pub fn compare_flights(&mut self, earlier: &mut Flight, later: &mut Flight) {
        let shared = earlier.local.start.max(later.local.start)..earlier.local.end.min(later.local.end);
        if shared.is_empty() || (earlier.direction == Direction::Put && later.direction == Direction::Put) {
            return;
        }
        (earlier.snapshot, later.snapshot) = (None, None);
        let key =
            Key::new(FindingKind::BufferOverlap, [&earlier.file, &later.file], [&earlier.who, &later.who]);
        self.report(key, &later.file, later.in_file(&shared), || {
            format!(
                "{} while {}, and both transfers use the same {} bytes of local store; \
                 wait for the first, or give each its own buffer",
                later.describe(&shared),
                earlier.describe(&shared),
                shared.len()
            )
        });
    }

    /// Reports a buffer whose `bytes` changed during its flight.
    pub fn land(&mut self, flight: &Flight, bytes: &[u8]) {
        let Some(before) = flight.snapshot.as_deref().filter(|&before| before != bytes) else {
            return;
        };
        let differs = |&index: &usize| before[index] != bytes[index];
        let first = (0..bytes.len()).find(differs).unwrap_or(0);
        let last = (0..bytes.len()).rfind(differs).unwrap_or(0);
        let changed = flight.local.start + first..flight.local.start + last + 1;
        let meanwhile: Vec<&str> = flight.bystanders.iter().map(|who| &**who).collect();
        let key = Key::new(FindingKind::BufferOverlap, [&flight.file; 2], [&flight.who; 2]);
        self.report(key, &flight.file, flight.in_file(&changed), || {
            format!(
                "{} changed the buffer, at its bytes {first}..{}, while {}; leave a buffer alone until its transfer returns",
                meanwhile.join(" or "),
                last + 1,
                flight.describe(&flight.local)
            )
        });
    }
}
