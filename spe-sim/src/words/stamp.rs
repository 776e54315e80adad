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
    epochs: Option<Arc<[u64]>>,
}

impl Stamp {
    /// The first stamp of `core`, one of `cores`.
    pub(crate) fn first(run: u64, core: usize, cores: usize) -> Self {
        Self { run, epochs: Some((0..cores).map(|c| u64::from(c == core)).collect()) }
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

    /// The last epoch of `core` that this stamp knows of.
    pub(crate) fn epoch(&self, core: usize) -> u64 {
        self.epochs.as_ref().map_or(0, |epochs| epochs[core])
    }

    /// Starts a new epoch of `core`, and returns the stamp of the one that ended.
    pub(crate) fn release(&mut self, core: usize) -> Self {
        let ended = self.clone();
        if let Some(epochs) = &mut self.epochs {
            Arc::make_mut(epochs)[core] += 1;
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
            for (ours, theirs) in Arc::make_mut(ours).iter_mut().zip(theirs.iter()) {
                *ours = (*ours).max(*theirs);
            }
        }
    }
}
