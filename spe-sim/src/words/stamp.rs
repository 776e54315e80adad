//! Vector clocks: what one core knows of the progress of the others.

use std::sync::Arc;

/// All that happened before some point in a run.
///
/// The race checker learns of order through stamps. A service that carries data between cores
/// keeps the sender's stamp with the data and hands it to the receiver. When the checker is
/// off, stamps are empty and cost nothing.
#[derive(Clone, Debug, Default)]
pub struct Stamp(Option<Arc<[u64]>>);

impl Stamp {
    /// The first stamp of `core`, one of `cores`.
    pub(crate) fn first(core: usize, cores: usize) -> Self {
        Self(Some((0..cores).map(|c| u64::from(c == core)).collect()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The last epoch of `core` that this stamp knows of.
    pub(crate) fn epoch(&self, core: usize) -> u64 {
        self.0.as_ref().map_or(0, |epochs| epochs[core])
    }

    /// Starts a new epoch of `core`, and returns the stamp of the one that ended.
    pub(crate) fn release(&mut self, core: usize) -> Self {
        let ended = self.clone();
        if let Some(epochs) = &mut self.0 {
            Arc::make_mut(epochs)[core] += 1;
        }
        ended
    }

    /// Adds all that happened before `other`.
    pub fn merge(&mut self, other: &Self) {
        match (&mut self.0, &other.0) {
            (_, None) => {}
            (None, theirs) => self.0.clone_from(theirs),
            (Some(ours), Some(theirs)) => {
                for (ours, theirs) in Arc::make_mut(ours).iter_mut().zip(theirs.iter()) {
                    *ours = (*ours).max(*theirs);
                }
            }
        }
    }
}
