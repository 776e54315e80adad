//! Which bytes of a region one core touched in one way, and when it last did.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Touch {
    pub end: u64,
    pub epoch: u64,
    pub who: Arc<str>,
}

/// Disjoint ranges, by start. Neighbours of one epoch and coroutine merge, so a sweep over a file
/// takes one entry, and repeating it takes no more.
#[derive(Default)]
pub(super) struct History {
    touches: BTreeMap<u64, Touch>,
    latest: u64,
}

impl History {
    /// The parts of `range` touched after epoch `known`, last first.
    pub fn since(&self, known: u64, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, &Touch)> {
        let candidates = (self.latest > known).then(|| self.touches.range(..range.end).rev());
        candidates
            .into_iter()
            .flatten()
            .take_while(move |(_, touch)| touch.end > range.start)
            .filter(move |(_, touch)| touch.epoch > known)
            .map(move |(&start, touch)| (start.max(range.start)..touch.end.min(range.end), touch))
    }

    /// Epochs never go back, so the newest touch of a byte stands for all earlier ones.
    pub fn insert(&mut self, range: Range<u64>, epoch: u64, who: &Arc<str>) {
        let same = |touch: &Touch| touch.epoch == epoch && Arc::ptr_eq(&touch.who, who);
        self.latest = epoch;
        let mut nearest = self.touches.range_mut(..=range.end).rev();
        match nearest.next() {
            Some((&start, touch))
                if start <= range.start && touch.epoch == epoch && range.end <= touch.end =>
            {
                return;
            }
            Some((&start, touch)) if start <= range.start && range.start <= touch.end && same(touch) => {
                touch.end = range.end;
                return;
            }
            _ => {}
        }
        let Range { mut start, mut end } = range;
        let meeting = self.touches.range(..=end).rev().take_while(|(_, touch)| touch.end >= start);
        let meeting: Vec<_> = meeting.map(|(&start, touch)| (start, touch.clone())).collect();
        for (old_start, old) in meeting {
            self.touches.remove(&old_start);
            if same(&old) {
                (start, end) = (start.min(old_start), end.max(old.end));
                continue;
            }
            if old_start < start {
                self.touches.insert(old_start, Touch { end: start, ..old.clone() });
            }
            if old.end > end {
                self.touches.insert(end, old);
            }
        }
        self.touches.insert(start, Touch { end, epoch, who: who.clone() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_an_epoch_for_each_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        let coroutines: [Arc<str>; 2] = ["a".into(), "b".into()];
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
        let (mut history, who) = (History::default(), "a".into());
        for block in (0..1000).chain(0..1000) {
            history.insert(block * 16..block * 16 + 16, 1, &who);
        }
        assert_eq!(history.touches.len(), 1);
    }
}
