//! The books of a heap. They are kept outside it, so a program that writes past a block cannot damage them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Every block is aligned to this, and this much lies unused after it.
const GRAIN: usize = 16;

#[derive(Clone)]
pub struct Block {
    pub bytes: Range<usize>,
    pub alignment: usize,
    /// The address of the call that asked for it, if the checker has been told.
    pub allocated_at: Option<usize>,
}

pub struct Heap {
    blocks: BTreeMap<usize, Block>,
    /// The free stretches: their ends by their starts, and their sizes with their starts.
    free: BTreeMap<usize, usize>,
    free_by_size: BTreeSet<(usize, usize)>,
    /// All from here on has never been given out, and so is zeros.
    untouched: usize,
}

fn room_for(size: usize) -> Option<usize> {
    size.checked_next_multiple_of(GRAIN)?.checked_add(GRAIN)
}

impl Heap {
    pub fn new(arena: Range<usize>) -> Self {
        let (blocks, free, free_by_size) = Default::default();
        let mut heap = Self { blocks, free, free_by_size, untouched: arena.start };
        heap.add_free(arena);
        heap
    }

    /// The start of a new block, and how many of its first bytes may not be zeros.
    pub fn allocate(&mut self, size: usize, alignment: usize) -> Option<(usize, usize)> {
        let (room, alignment) = (room_for(size)?, alignment.max(GRAIN));
        let &(_, first) = self.free_by_size.range((room.checked_add(alignment - GRAIN)?, 0)..).next()?;
        let (end, start) = (self.take_free(first)?, first.next_multiple_of(alignment));
        self.add_free(first..start);
        self.add_free(start + room..end);
        self.blocks.insert(start, Block { bytes: start..start + size, alignment, allocated_at: None });
        let used = self.untouched.saturating_sub(start).min(size);
        self.untouched = self.untouched.max(start + room);
        Some((start, used))
    }

    /// `None` if no block starts there.
    pub fn free(&mut self, start: usize) -> Option<Block> {
        let block = self.blocks.remove(&start)?;
        let end = start + room_for(block.bytes.len())?;
        let before =
            self.free.range(..start).next_back().filter(|&(_, &end)| end == start).map(|(&first, _)| first);
        before.inspect(|&first| _ = self.take_free(first));
        let end = self.take_free(end).unwrap_or(end);
        self.add_free(before.unwrap_or(start)..end);
        Some(block)
    }

    /// The block that holds `address`, or ends there.
    pub fn at(&mut self, address: usize) -> Option<&mut Block> {
        Some(self.blocks.range_mut(..=address).next_back()?.1).filter(|block| address <= block.bytes.end)
    }

    fn add_free(&mut self, stretch: Range<usize>) {
        if !stretch.is_empty() {
            self.free.insert(stretch.start, stretch.end);
            self.free_by_size.insert((stretch.len(), stretch.start));
        }
    }

    fn take_free(&mut self, start: usize) -> Option<usize> {
        self.free.remove(&start).inspect(|end| _ = self.free_by_size.remove(&(end - start, start)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_aligned_and_apart_and_all_room_comes_back() {
        let (mut heap, mut random) = (Heap::new(4096..1 << 20), fastrand::Rng::with_seed(1));
        let mut live: Vec<Range<usize>> = Vec::new();
        for _ in 0..5000 {
            let (size, alignment) = (random.usize(..9000), 1 << random.u8(..13));
            if let Some((start, _)) = heap.allocate(size, alignment) {
                assert!(start.is_multiple_of(alignment) && start >= 4096 && start + size <= 1 << 20);
                assert!(live.iter().all(|other| other.end < start || start + size < other.start));
                live.push(start..start + size);
            }
            if random.bool() && !live.is_empty() {
                let block = live.swap_remove(random.usize(..live.len()));
                assert_eq!(heap.free(block.start).unwrap().bytes, block);
                assert!(heap.free(block.start).is_none());
            }
        }
        live.iter().for_each(|block| _ = heap.free(block.start));
        assert_eq!(Vec::from_iter(heap.free), [(4096, 1 << 20)]);
    }
}
