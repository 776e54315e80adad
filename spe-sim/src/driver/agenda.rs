//! What is yet to happen, in order of virtual time.

use crate::words::Time;
use slab::Slab;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Entries of the same time come out in the order they went in.
pub(super) struct Agenda<E> {
    /// Time, sequence number and index in `entries`. The heap moves only these small keys.
    order: BinaryHeap<Reverse<(Time, u64, u32)>>,
    entries: Slab<E>,
    sequence: u64,
}

impl<E> Agenda<E> {
    pub fn new() -> Self {
        Self { order: BinaryHeap::new(), entries: Slab::new(), sequence: 0 }
    }

    pub fn push(&mut self, time: Time, entry: E) {
        let index = self.entries.insert(entry) as u32;
        self.order.push(Reverse((time, self.sequence, index)));
        self.sequence += 1;
    }

    pub fn pop(&mut self) -> Option<(Time, E)> {
        let Reverse((time, _, index)) = self.order.pop()?;
        Some((time, self.entries.remove(index as usize)))
    }

    /// Whether nothing happens at or before `time`.
    pub fn is_clear_until(&self, time: Time) -> bool {
        self.order.peek().is_none_or(|Reverse((next, ..))| *next > time)
    }
}
