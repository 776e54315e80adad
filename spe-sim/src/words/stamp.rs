//! Vector clocks: what one core knows of the progress of the others.

use std::sync::Arc;

/// All that happened before some point in a run.
///
/// The race checker learns of order through stamps. A service that carries data between cores
/// keeps the sender's stamp with the data and hands it to the receiver. When the checker is
/// off, stamps are empty and cost nothing.
#[derive(Clone, Debug, Default)]
pub struct Stamp {
    /// Counts the runs of this process. A service may keep a stamp from one run into the next.
    run: u64,
    /// The latest epoch of each clock. The cores' clocks come first, then their MFCs', then the PPE's threads'.
    epochs: Option<Arc<[u64]>>,
    /// Which of those belongs to whoever holds the stamp.
    clock: usize,
}

impl Stamp {
    /// The first stamp of `core`, one of `cores`.
    pub(crate) fn first(run: u64, core: usize, cores: usize) -> Self {
        Self { run, epochs: Some((0..cores).map(|c| u64::from(c == core)).collect()), clock: core }
    }

    pub(crate) fn clock_of_mfc(core: usize, spes: usize) -> usize {
        spes + 1 + core
    }

    pub(crate) fn clock_of_thread(coroutine: usize, spes: usize) -> usize {
        2 * (spes + 1) + coroutine
    }

    /// The stamp of somebody who knows all that this does, and whose own `clock` is at `epoch`.
    pub(crate) fn on_clock(&self, clock: usize, epoch: u64) -> Self {
        let with_epoch = |epochs: &Arc<[u64]>| {
            (0..epochs.len().max(clock + 1))
                .map(|other| if other == clock { epoch } else { self.epoch(other) })
                .collect()
        };
        Self { run: self.run, epochs: self.epochs.as_ref().map(with_epoch), clock }
    }

    pub(crate) fn clock(&self) -> usize {
        self.clock
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.epochs.is_none()
    }

    /// Whether all that happened before `other` also happened before this. An earlier run has.
    pub fn includes(&self, other: &Self) -> bool {
        let mut theirs = other.epochs.iter().flat_map(|epochs| epochs.iter().enumerate());
        self.run > other.run
            || self.run == other.run && theirs.all(|(core, &epoch)| epoch <= self.epoch(core))
    }

    /// The last epoch of `clock` that this stamp knows of.
    pub(crate) fn epoch(&self, clock: usize) -> u64 {
        self.epochs.as_ref().and_then(|epochs| epochs.get(clock)).map_or(0, |&epoch| epoch)
    }

    /// Starts a new epoch of its holder, and returns the stamp of the one that ended.
    pub(crate) fn release(&mut self) -> Self {
        let ended = self.clone();
        if let Some(epochs) = &mut self.epochs {
            Arc::make_mut(epochs)[self.clock] += 1;
        }
        ended
    }

    /// Adds all that happened before `other`.
    pub fn merge(&mut self, other: &Self) {
        if other.run > self.run {
            self.clone_from(other);
        } else if let (true, Some(ours), Some(theirs)) =
            (other.run == self.run, &mut self.epochs, &other.epochs)
        {
            if ours.len() < theirs.len() {
                *ours = ours.iter().copied().chain(std::iter::repeat(0)).take(theirs.len()).collect();
            }
            for (ours, theirs) in Arc::make_mut(ours).iter_mut().zip(theirs.iter()) {
                *ours = (*ours).max(*theirs);
            }
        }
    }
}
