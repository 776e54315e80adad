//! Transfers that share local store bytes, and buffers that the program uses in flight.

use super::findings::{Check, Findings, Key, common};
use crate::events::{Access, Event};
use crate::parts::transfer::{Direction, Element, Transfer};
use crate::words::{Fault, FindingKind, Party};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

const LEAVE_ALONE: &str = "leave a buffer alone until its transfer is over";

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
    format!("{} {verb} {}", transfer.who, transfer.far_end.describe(bytes))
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
            let Some(shared) = common(&(start..end), &addresses(earlier, theirs)) else { continue };
            found = true;
            let bytes = far_bytes(later, ours, &shared);
            let key = Key::new(FindingKind::BufferOverlap, &later.far_end.name(), [&earlier.who, &later.who]);
            findings.add(key, bytes.clone(), || {
                let problem = format!(
                    "{} while {}, and both transfers use the same {} bytes of local store",
                    describe(later, &bytes),
                    describe(earlier, &far_bytes(earlier, theirs, &shared)),
                    shared.len()
                );
                let cure = "wait for the first, or give each its own buffer";
                Fault::new(FindingKind::BufferOverlap, problem, cure)
                    .by(later.who.clone())
                    .by(earlier.who.clone())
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
        findings.add(Key::new(FindingKind::BufferOverlap, &name, [&transfer.who]), changed, || {
            let meanwhile: Vec<&str> = self.bystanders.iter().map(|who| &*who.label).collect();
            let problem = format!(
                "{} changed the buffer, at its bytes {first}..{end}, while {}",
                meanwhile.join(" or "),
                describe(transfer, &whole)
            );
            Fault::new(FindingKind::BufferOverlap, problem, LEAVE_ALONE).by(transfer.who.clone())
        });
    }

    /// Reports the program's own use of the buffer, unless both only read it.
    fn compare_with_touch(
        &mut self,
        who: &Party,
        touched: &Range<usize>,
        access: Access,
        findings: &mut Findings,
    ) {
        let transfer = &*self.transfer;
        if access.only_reads() && transfer.direction == Direction::Put {
            return;
        }
        let first =
            transfer.elements.partition_point(|element| addresses(transfer, element).end <= touched.start);
        let meet = |element| Some((element, common(touched, &addresses(transfer, element))?));
        let Some((element, shared)) = transfer.elements[first..].iter().find_map(meet) else { return };
        if !access.only_reads() {
            self.snapshot = None;
        }
        let key = Key::new(FindingKind::BufferOverlap, &transfer.far_end.name(), [who, &transfer.who]);
        findings.add(key, far_bytes(transfer, element, &shared), || {
            let start = transfer.buffer.unwrap_or(0);
            let problem = format!(
                "{who} {} the buffer, at its bytes {}..{}, while {}",
                if access.only_reads() { "read" } else { "changed" },
                shared.start - start,
                shared.end - start,
                describe(transfer, &element.far())
            );
            Fault::new(FindingKind::BufferOverlap, problem, LEAVE_ALONE)
                .by(who.clone())
                .by(transfer.who.clone())
        });
    }
}

impl Overlaps {
    pub fn new(cores: usize) -> Self {
        Self { in_flight: (0..cores).map(|_| VecDeque::new()).collect() }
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
                    if other.transfer.who.label != who.label
                        && other.bystanders.iter().all(|known| known.label != who.label)
                    {
                        other.bystanders.push(who.clone());
                    }
                }
            }
            Event::Touched { who, ref addresses, access } => {
                for other in &mut self.in_flight[who.core] {
                    other.compare_with_touch(who, addresses, access, findings);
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
