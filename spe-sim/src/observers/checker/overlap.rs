//! Transfers that share local store bytes, and buffers that change in flight.

use super::findings::{Check, Findings, Key, show};
use crate::events::Event;
use crate::parts::transfer::{Direction, Element, Transfer};
use crate::words::{Config, FindingKind, Party};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// A transfer in flight whose buffer others can reach.
struct InFlight {
    transfer: Arc<Transfer>,
    /// The bytes at the start. Dropped once an overlap explains why they may change.
    snapshot: Option<Vec<u8>>,
    /// The coroutines that have run since the start.
    bystanders: Vec<Party>,
}

pub(super) struct Overlaps {
    /// For each core, oldest first.
    in_flight: Vec<VecDeque<InFlight>>,
}

fn addresses(transfer: &Transfer, element: &Element) -> Range<usize> {
    let start = transfer.buffer.unwrap_or(0);
    start + element.local.start..start + element.local.end
}

/// The bytes at the far end that go with the addresses `part`.
fn far_bytes(transfer: &Transfer, element: &Element, part: &Range<usize>) -> Range<u64> {
    let start = addresses(transfer, element).start;
    let place = |address: usize| element.offset.saturating_add((address - start) as u64);
    place(part.start)..place(part.end)
}

fn describe(transfer: &Transfer, bytes: &Range<u64>) -> String {
    let verb = if transfer.direction == Direction::Get { "reads" } else { "writes" };
    format!("{} {verb} {} of {}", transfer.who, show(bytes), transfer.far_end.name())
}

/// Reports two transfers that nothing orders, if they share bytes and one writes them. Says whether it did.
fn compare(earlier: &Transfer, later: &Transfer, findings: &mut Findings) -> bool {
    if (earlier.direction, later.direction) == (Direction::Put, Direction::Put) || later.must_follow(earlier)
    {
        return false;
    }
    let mut found = false;
    for ours in later.elements.iter().filter(|element| !element.local.is_empty()) {
        let Range { start, end } = addresses(later, ours);
        let first = earlier.elements.partition_point(|other| addresses(earlier, other).end <= start);
        for theirs in
            earlier.elements[first..].iter().take_while(|other| addresses(earlier, other).start < end)
        {
            let other = addresses(earlier, theirs);
            let shared = start.max(other.start)..end.min(other.end);
            if shared.is_empty() {
                continue;
            }
            found = true;
            let (names, bytes) =
                ([earlier, later].map(|t| t.far_end.name()), far_bytes(later, ours, &shared));
            let key = Key::new(
                FindingKind::BufferOverlap,
                names.each_ref(),
                [&earlier.who.label, &later.who.label],
            );
            findings.add(key, &names[1], bytes.clone(), || {
                format!(
                    "{} while {}, and both transfers use the same {} bytes of local store; \
                     wait for the first, or give each its own buffer",
                    describe(later, &bytes),
                    describe(earlier, &far_bytes(earlier, theirs, &shared)),
                    shared.len()
                )
            });
        }
    }
    found
}

impl InFlight {
    /// Reports a buffer whose `bytes` are not what they were at the start.
    fn compare_with_snapshot(&self, bytes: &[u8], findings: &mut Findings) {
        let Some(before) = self.snapshot.as_deref().filter(|&before| before != bytes) else { return };
        let differs = |&index: &usize| before[index] != bytes[index];
        let first = (0..bytes.len()).find(differs).unwrap_or(0);
        let end = (0..bytes.len()).rfind(differs).unwrap_or(0) + 1;
        let (transfer, name) = (&*self.transfer, self.transfer.far_end.name());
        let whole = transfer.elements[0].far();
        let changed = whole.start.saturating_add(first as u64)..whole.start.saturating_add(end as u64);
        let key = Key::new(FindingKind::BufferOverlap, [&name; 2], [&transfer.who.label; 2]);
        findings.add(key, &name, changed, || {
            let meanwhile: Vec<&str> = self.bystanders.iter().map(|who| &*who.label).collect();
            format!(
                "{} changed the buffer, at its bytes {first}..{end}, while {}; leave a buffer alone until its transfer returns",
                meanwhile.join(" or "),
                describe(transfer, &whole)
            )
        });
    }
}

impl Overlaps {
    pub fn new(config: &Config) -> Self {
        Self { in_flight: (0..=config.spes).map(|_| VecDeque::new()).collect() }
    }
}

impl Check for Overlaps {
    fn observe(&mut self, event: &Event<'_>, findings: &mut Findings) {
        match *event {
            Event::Issued { transfer, mut bytes } if transfer.buffer.is_some() => {
                let in_flight = &mut self.in_flight[transfer.who.core];
                for earlier in &mut *in_flight {
                    if compare(&earlier.transfer, transfer, findings) {
                        (earlier.snapshot, bytes) = (None, None);
                    }
                }
                let (transfer, snapshot) = (transfer.clone(), bytes.map(<[u8]>::to_vec));
                in_flight.push_back(InFlight { transfer, snapshot, bystanders: Vec::new() });
            }
            Event::Ran { who, .. } => {
                for other in self.in_flight[who.core].iter_mut().filter(|other| other.snapshot.is_some()) {
                    if other.transfer.who.label != who.label && !other.bystanders.contains(who) {
                        other.bystanders.push(who.clone());
                    }
                }
            }
            Event::Finished { transfer, bytes, .. } => {
                let in_flight = &mut self.in_flight[transfer.who.core];
                let index = in_flight.iter().position(|other| Arc::ptr_eq(&other.transfer, transfer));
                if let (Some(ended), Some(bytes)) = (index.and_then(|index| in_flight.remove(index)), bytes) {
                    ended.compare_with_snapshot(bytes, findings);
                }
            }
            _ => {}
        }
    }
}
