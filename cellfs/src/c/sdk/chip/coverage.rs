//! Notices an array of which transfers cover all but a remainder, as when a count of chunks is rounded down.

use crate::c::sdk::memory::{Holder, MainMemory};
use spe_sim::service::{CallSite, Reporter};
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

/// A program that does more than this is not working through arrays in chunks.
const MAX_KEPT: usize = 1 << 18;

struct Covered {
    holder: Holder,
    site: CallSite,
    /// The ends of the stretches that were moved, by their starts.
    stretches: BTreeMap<usize, usize>,
    chunk: usize,
    transfers: usize,
}

#[derive(Default)]
pub struct Coverage {
    /// By the array's start, and whether the transfers are puts.
    arrays: BTreeMap<(usize, bool), Covered>,
    /// Where the PPE's own loops began. One that begins at a remainder takes care of it.
    loop_starts: HashSet<usize>,
    kept: usize,
}

impl Coverage {
    pub fn add_transfer(&mut self, holder: Holder, bytes: Range<usize>, is_put: bool, site: CallSite) {
        if self.kept < MAX_KEPT {
            let fresh = |holder| Covered { holder, site, stretches: BTreeMap::new(), chunk: 0, transfers: 0 };
            let array = self.arrays.entry((holder.bytes.start, is_put)).or_insert_with(|| fresh(holder));
            (array.chunk, array.transfers) = (array.chunk.max(bytes.len()), array.transfers + 1);
            match array
                .stretches
                .range_mut(..=bytes.start)
                .next_back()
                .filter(|(_, end)| **end >= bytes.start)
            {
                Some((_, end)) => *end = bytes.end.max(*end),
                None => self.kept += usize::from(array.stretches.insert(bytes.start, bytes.end).is_none()),
            }
        }
    }

    pub fn add_loop(&mut self, start: usize) {
        self.kept += usize::from(self.kept < MAX_KEPT && self.loop_starts.insert(start));
    }

    pub fn advise(&self, reporter: Reporter<'_>, memory: &MainMemory, spes: usize) {
        for (&(_, is_put), array) in self.arrays.iter().filter(|_| self.kept < MAX_KEPT) {
            let Some(gaps) = array.remainders(spes) else { continue };
            if gaps.iter().all(|gap| !self.loop_starts.contains(&gap.start)) {
                let (whole, missed) = (&array.holder.bytes, gaps.iter().map(Range::len).sum::<usize>());
                let advice = format!(
                    "{} of up to {} bytes cover all but {missed} of the {} bytes of {}, and first miss byte {}; \
                     if a count of chunks is rounded down, transfer the remainder too",
                    if is_put { "puts" } else { "gets" },
                    array.chunk,
                    whole.len(),
                    memory.name_of(&array.holder),
                    gaps[0].start - whole.start
                );
                reporter.advise(advice, array.site);
            }
        }
    }
}

impl Covered {
    /// The parts that were left out, if they look like what dividing leaves over.
    fn remainders(&self, spes: usize) -> Option<Vec<Range<usize>>> {
        let (whole, mut gaps) = (&self.holder.bytes, Vec::new());
        let mut reached = *self.stretches.get(&whole.start)?;
        for (&start, &end) in self.stretches.iter().chain([(&whole.end, &whole.end)]) {
            gaps.extend((start > reached).then_some(reached..start));
            reached = reached.max(end);
        }
        let missed: usize = gaps.iter().map(Range::len).sum();
        // Programs allocate a little more than they use, to align a block or to round its size up.
        let is_padding =
            missed < 16 || matches!(missed, 127 | 128) || missed < 128 && whole.len().is_multiple_of(128);
        let is_remainder = gaps.len() <= spes && missed < self.chunk * spes && missed <= whole.len() / 3;
        (self.transfers > 1 && self.chunk >= 128 && is_remainder && !is_padding).then_some(gaps)
    }
}
