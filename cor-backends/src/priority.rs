//! Priorities, and the queue that finds the most urgent item through a bitmap.

use std::collections::VecDeque;

/// One level for each bit of the bitmap.
pub(crate) const LEVELS: usize = u64::BITS as usize;

/// How urgent a coroutine is: one of 64 levels, of which level 0 runs first.
///
/// Priorities compare by level, so the most urgent is the least: `HIGHEST < LOWEST`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Priority(u8);

impl Priority {
    /// Level 0, the most urgent.
    pub const HIGHEST: Self = Self(0);
    /// Level 63, the least urgent.
    pub const LOWEST: Self = Self(LEVELS as u8 - 1);

    /// The priority of `level`. Any level past 63 is [`LOWEST`](Self::LOWEST).
    pub const fn new(level: u8) -> Self {
        if level > Self::LOWEST.0 { Self::LOWEST } else { Self(level) }
    }

    /// The level, from 0 to 63.
    pub const fn level(self) -> u8 {
        self.0
    }

    /// The most urgent priority whose bit is set in `bitmap`.
    #[inline]
    pub(crate) fn most_urgent_in(bitmap: u64) -> Option<Self> {
        (bitmap != 0).then(|| Self(bitmap.trailing_zeros() as u8))
    }

    /// This priority's bit in a bitmap.
    #[inline]
    pub(crate) fn bit(self) -> u64 {
        1 << self.index()
    }

    /// The remainder changes nothing, but spares a bounds check.
    #[inline]
    fn index(self) -> usize {
        usize::from(self.0) % LEVELS
    }
}

impl Default for Priority {
    /// Level 32, the middle.
    fn default() -> Self {
        Self(LEVELS as u8 / 2)
    }
}

/// A first-in, first-out queue for each priority.
pub(crate) struct PriorityQueue<T> {
    bitmap: u64,
    levels: [VecDeque<T>; LEVELS],
}

impl<T> PriorityQueue<T> {
    pub(crate) const fn new() -> Self {
        Self { bitmap: 0, levels: [const { VecDeque::new() }; LEVELS] }
    }

    /// Bit `n` is set while level `n` has an item.
    #[inline]
    pub(crate) fn bitmap(&self) -> u64 {
        self.bitmap
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.bitmap() == 0
    }

    /// The priority of the item that [`pop`](Self::pop) would return.
    #[inline]
    pub(crate) fn most_urgent(&self) -> Option<Priority> {
        Priority::most_urgent_in(self.bitmap)
    }

    /// Puts `item` behind the others of its priority.
    #[inline]
    pub(crate) fn push(&mut self, priority: Priority, item: T) {
        self.levels[priority.index()].push_back(item);
        self.bitmap |= priority.bit();
    }

    /// Takes the oldest of the most urgent items.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let priority = self.most_urgent()?;
        let level = &mut self.levels[priority.index()];
        let item = level.pop_front();
        if level.is_empty() {
            self.bitmap &= !priority.bit();
        }
        item
    }
}

impl<T> Default for PriorityQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        /// `Some(level)` pushes and `None` pops.
        #[test]
        fn agrees_with_a_sorted_list(operations in prop::collection::vec(prop::option::of(0..80u8), 0..200)) {
            let mut queue = PriorityQueue::new();
            let mut list = Vec::new();
            for (item, operation) in operations.into_iter().enumerate() {
                if let Some(level) = operation {
                    queue.push(Priority::new(level), item);
                    list.push((level.min(63), item));
                    list.sort_unstable();
                } else {
                    prop_assert_eq!(queue.pop(), (!list.is_empty()).then(|| list.remove(0).1));
                }
                prop_assert_eq!(queue.bitmap(), list.iter().fold(0, |bits, (level, _)| bits | 1 << level));
                prop_assert_eq!(queue.most_urgent().map(Priority::level), list.first().map(|first| first.0));
            }
        }
    }
}
