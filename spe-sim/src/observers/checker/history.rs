//! Which bytes of a region one core touched in one way, and when it last did.

use crate::words::Party;
use rangemap::RangeMap;
use std::ops::Range;

#[derive(Clone)]
pub(super) struct Touch {
    pub epoch: u64,
    pub who: Party,
}

/// Leaves the time out, so that neighbours can merge.
impl PartialEq for Touch {
    fn eq(&self, other: &Self) -> bool {
        (self.epoch, self.who.coroutine, self.who.site) == (other.epoch, other.who.coroutine, other.who.site)
            && self.who.label == other.who.label
    }
}

impl Eq for Touch {}

/// Neighbours of one epoch, coroutine and line merge, so a sweep over a region takes one entry, and repeating
/// it takes no more.
#[derive(Default)]
pub(super) struct History {
    touches: RangeMap<u64, Touch>,
    latest: u64,
}

impl History {
    /// The parts of `range` touched after epoch `known`.
    pub fn since(&self, known: u64, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, &Touch)> {
        let candidates = (self.latest > known).then(|| self.touches.overlapping(range.clone()));
        let unordered = candidates.into_iter().flatten().filter(move |(_, touch)| touch.epoch > known);
        unordered.map(move |(bytes, touch)| (bytes.start.max(range.start)..bytes.end.min(range.end), touch))
    }

    /// Epochs never go back, so the newest touch of a byte stands for all earlier ones.
    pub fn insert(&mut self, range: Range<u64>, epoch: u64, who: &Party) {
        self.latest = epoch;
        let old = self.touches.get_key_value(&range.start);
        if !old.is_some_and(|(bytes, touch)| touch.epoch == epoch && range.end <= bytes.end) {
            self.touches.insert(range, Touch { epoch, who: who.clone() });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn party(coroutine: usize) -> Party {
        Party { core: 0, coroutine, label: "a".into(), site: Default::default(), time: 0 }
    }

    #[test]
    fn agrees_with_an_epoch_for_each_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        let coroutines = [party(0), party(1)];
        for _ in 0..200 {
            let (mut history, mut bytes, mut epoch) = (History::default(), [0; 48], 1);
            for _ in 0..30 {
                epoch += u64::from(random.u8(..4) == 0);
                let start = random.usize(..40);
                let end = start + random.usize(1..=8);
                history.insert(start as u64..end as u64, epoch, &coroutines[random.usize(..2)]);
                bytes[start..end].fill(epoch);

                let mut found = [0; 48];
                for (range, touch) in history.since(0, 0..48) {
                    let range = range.start as usize..range.end as usize;
                    assert!(found[range.clone()].iter().all(|&epoch| epoch == 0), "ranges overlap");
                    found[range].fill(touch.epoch);
                }
                assert_eq!(found, bytes);
            }
        }
    }

    #[test]
    fn a_repeated_sweep_takes_one_entry() {
        let (mut history, who) = (History::default(), party(0));
        for block in (0..1000).chain(0..1000) {
            history.insert(block * 16..block * 16 + 16, 1, &who);
        }
        assert_eq!(history.touches.len(), 1);
    }
}
