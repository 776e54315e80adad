//! What 9P knows about a host file and the host does not.

use super::identity::Identified;
use crate::protocol::bits::DMDIR;
use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::MetadataExt;

/// Bounds the descriptors that are held only to keep an inode's number from being used again.
const MAX_PINS: usize = 256;
/// Bounds the counts, which would otherwise pile up for files that another process has removed.
const MAX_COUNTS: usize = 1 << 16;

/// Every table is by the file's id.
#[derive(Default)]
pub(super) struct Notes {
    /// The mode bits that 9P has and the host lacks.
    extra_modes: BTreeMap<u64, u32>,
    pins: BTreeMap<u64, File>,
    /// How often the server has changed each file. The host's clock is too coarse to show every change.
    change_counts: BTreeMap<u64, u32>,
}

impl Notes {
    pub fn extra_mode(&self, id: u64) -> u32 {
        self.extra_modes.get(&id).copied().unwrap_or(0)
    }

    /// Keeps those bits of `mode` that the host cannot.
    pub fn keep_mode(&mut self, file: Identified, mode: u32) {
        self.forget_removed();
        let extra = mode & !(DMDIR | 0o777);
        if extra == 0 {
            self.extra_modes.remove(&file.id);
            self.pins.remove(&file.id);
            return;
        }
        self.extra_modes.insert(file.id, extra);
        if let Some(pin) = file.pin.filter(|_| self.pins.len() < MAX_PINS) {
            self.pins.insert(file.id, pin);
        }
    }

    pub fn change_count(&self, id: u64) -> u32 {
        self.change_counts.get(&id).copied().unwrap_or(0)
    }

    pub fn count_change(&mut self, id: u64) {
        let count = self.change_count(id).wrapping_add(1);
        // Forgetting changes some versions once more, which costs a client only its cached copy.
        if self.change_counts.len() == MAX_COUNTS {
            self.change_counts.clear();
        }
        self.change_counts.insert(id, count);
    }

    /// Forgets a file whose last name has gone.
    pub fn forget(&mut self, id: u64) {
        self.extra_modes.remove(&id);
        self.pins.remove(&id);
        self.change_counts.remove(&id);
    }

    /// Lets the host free the pinned files that another process has removed.
    fn forget_removed(&mut self) {
        let is_removed = |_: &u64, pin: &mut File| pin.metadata().is_ok_and(|file| file.nlink() == 0);
        for (id, _) in self.pins.extract_if(.., is_removed) {
            self.extra_modes.remove(&id);
        }
    }
}
