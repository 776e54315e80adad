//! Events in order of virtual time.

use crate::model::Time;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Events of the same time come out in the order they went in.
pub(super) struct Agenda<E> {
    /// Time, sequence number and index in `events`. The heap moves only these small keys.
    order: BinaryHeap<Reverse<(Time, u64, u32)>>,
    events: Vec<Option<E>>,
    free: Vec<u32>,
    sequence: u64,
}

impl<E> Agenda<E> {
    pub fn new() -> Self {
        Self { order: BinaryHeap::new(), events: Vec::new(), free: Vec::new(), sequence: 0 }
    }

    pub fn push(&mut self, time: Time, event: E) {
        let index = self.free.pop().unwrap_or_else(|| {
            self.events.push(None);
            self.events.len() as u32 - 1
        });
        self.events[index as usize] = Some(event);
        self.order.push(Reverse((time, self.sequence, index)));
        self.sequence += 1;
    }

    pub fn pop(&mut self) -> Option<(Time, E)> {
        let Reverse((time, _, index)) = self.order.pop()?;
        self.free.push(index);
        Some((time, self.events[index as usize].take()?))
    }

    /// Whether nothing happens at or before `time`.
    pub fn is_clear_until(&self, time: Time) -> bool {
        self.order.peek().is_none_or(|Reverse((next, ..))| *next > time)
    }
}
