//! The order that flags in main memory give: a `volatile` store, a small put, or an atomic one.

use parking_lot::Mutex;
use spe_sim::service::Stamp;
use std::collections::BTreeMap;
use std::ops::Range;

/// A cache line. The Cell moves that much in one piece, so whoever sees a part of it has it all.
pub const LARGEST_FLAG: usize = 128;

/// What came before each flag, by its start and its end.
#[derive(Default)]
pub struct Flags(Mutex<BTreeMap<(usize, usize), Stamp>>);

impl Flags {
    pub fn set(&self, bytes: Range<usize>, stamp: &Stamp) {
        self.0.lock().entry((bytes.start, bytes.end)).or_default().merge(stamp);
    }

    /// What one who reads `bytes` comes after.
    pub fn stamp_of(&self, bytes: &Range<usize>) -> Stamp {
        let (flags, mut all) = (self.0.lock(), Stamp::default());
        let near = flags.range((bytes.start.saturating_sub(LARGEST_FLAG), 0)..(bytes.end, 0));
        near.filter(|&(&(_, end), _)| end > bytes.start).for_each(|(_, stamp)| all.merge(stamp));
        all
    }
}
