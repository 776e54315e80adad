//! Priorities, and the queue that finds the most urgent item through a bitmap.

use std::{iter, mem};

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
///
/// Each level is a ring of nodes, known by its newest, which links to its oldest. So taking turns, by far
/// the commonest operation, moves nothing: the oldest is just called the newest.
pub(crate) struct PriorityQueue<T> {
    bitmap: u64,
    /// Meaningful only for the levels in the bitmap.
    newest: [usize; LEVELS],
    nodes: Vec<Node<T>>,
    /// The first of a chain of empty nodes, which ends at `nodes.len()`.
    spare: usize,
}

struct Node<T> {
    item: Option<T>,
    next: usize,
}

/// Names the oldest item of a level, until that is removed or sent to the back.
#[derive(Clone, Copy)]
pub(crate) struct Front {
    priority: Priority,
    node: usize,
}

impl<T> PriorityQueue<T> {
    pub(crate) const fn new() -> Self {
        Self { bitmap: 0, newest: [0; LEVELS], nodes: Vec::new(), spare: 0 }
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
        let node = self.spare;
        if node == self.nodes.len() {
            self.nodes.push(Node { item: None, next: node + 1 });
        }
        self.spare = self.nodes[node].next;
        let newest = mem::replace(&mut self.newest[priority.index()], node);
        let alone = self.bitmap & priority.bit() == 0;
        let next = if alone { node } else { mem::replace(&mut self.nodes[newest].next, node) };
        self.nodes[node] = Node { item: Some(item), next };
        self.bitmap |= priority.bit();
    }

    /// Takes the oldest of the most urgent items.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        Some(self.remove(self.front()?))
    }

    /// The oldest of the most urgent items.
    #[inline]
    pub(crate) fn front(&self) -> Option<Front> {
        let priority = self.most_urgent()?;
        Some(Front { priority, node: self.nodes[self.newest[priority.index()]].next })
    }

    /// Turns the most urgent level's ring until the item with the least `key` is its oldest, and names that.
    pub(crate) fn least_to_front(&mut self, key: impl Fn(&T) -> usize) -> Option<Front> {
        let level = self.most_urgent()?.index();
        let (newest, nodes) = (self.newest[level], &self.nodes);
        let ring =
            iter::successors(Some(newest), |&node| Some(nodes[node].next).filter(|&next| next != newest));
        self.newest[level] = ring.min_by_key(|&before| nodes[nodes[before].next].item.as_ref().map(&key))?;
        self.front()
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, front: Front) -> &mut T {
        self.nodes[front.node].item.as_mut().expect("a node in a ring has an item")
    }

    #[inline]
    pub(crate) fn send_to_back(&mut self, front: Front) {
        self.newest[front.priority.index()] = front.node;
    }

    #[inline]
    pub(crate) fn remove(&mut self, front: Front) -> T {
        let spare = mem::replace(&mut self.spare, front.node);
        let node = mem::replace(&mut self.nodes[front.node], Node { item: None, next: spare });
        match self.newest[front.priority.index()] {
            newest if newest == front.node => self.bitmap &= !front.priority.bit(),
            newest => self.nodes[newest].next = node.next,
        }
        node.item.expect("a node in a ring has an item")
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
