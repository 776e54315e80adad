//! The blocks that a checked program has allocated.

use spe_sim::service::CallSite;
use std::collections::BTreeMap;
use std::ops::Range;

/// An SPU's `malloc` gives whole quadwords.
const GRAIN: usize = 16;

#[derive(Clone)]
pub(super) struct Block {
    pub bytes: Range<usize>,
    pub allocated_at: CallSite,
}

#[derive(Default)]
pub(super) struct Heap {
    /// By their starts.
    blocks: BTreeMap<usize, Block>,
    size: usize,
}

impl Heap {
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn add(&mut self, block: Block) {
        // A block that is in the way was freed unseen, by libc.
        let last = block.bytes.start.max(block.bytes.end.saturating_sub(1));
        while let Some((&start, old)) = self.blocks.range(..=last).next_back()
            && (old.bytes.end > block.bytes.start || start == block.bytes.start)
        {
            self.remove(start);
        }
        self.size += block.bytes.len().next_multiple_of(GRAIN);
        self.blocks.insert(block.bytes.start, block);
    }

    pub fn remove(&mut self, start: usize) {
        self.size -= self.blocks.remove(&start).map_or(0, |block| block.bytes.len().next_multiple_of(GRAIN));
    }

    /// The block that holds `address`, or ends there.
    pub fn at(&self, address: usize) -> Option<&Block> {
        Some(self.blocks.range(..=address).next_back()?.1).filter(|block| address <= block.bytes.end)
    }
}
