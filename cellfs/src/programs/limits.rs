//! Refuses a run that would certainly pass a limit of its machine, before its data is made.

use super::workers::{FIRST_STACK, WORKER_STACK, Workers};
use crate::client::LIBRARY_SLOTS;
use crate::{Error, ErrorKind, Machine, Result};

/// The least that a program needs.
pub struct Needs {
    /// Its largest file in main memory, and the bytes of all its files.
    pub memory: (&'static str, u64),
    /// On each SPE.
    pub open_files: usize,
    /// The bytes of each worker's buffers.
    pub buffers: usize,
    /// How many workers the problem can keep busy. One with nothing to do gives its buffers back at once.
    pub busy_workers: usize,
}

impl Needs {
    pub fn check(&self, machine: &Machine, workers: &Workers) -> Result<()> {
        let (count, store) = (workers.per_spe, machine.local_store());
        let (coroutines, slots) = (machine.config.max_coroutines, machine.limits.max_files);
        let stacks = count.saturating_mul(WORKER_STACK);
        let holders = if self.busy_workers >= workers.count(machine) { count } else { 1 };
        let buffers = holders.saturating_mul(self.buffers.checked_next_multiple_of(16).unwrap_or(usize::MAX));
        // The first coroutine has ended before any worker takes its buffers.
        let bytes = stacks.saturating_add(buffers.max(FIRST_STACK));
        let problem = if count >= coroutines {
            format!(
                "too many coroutines: an SPE has {coroutines}, and the first one starts {count} workers; \
                 lower --coroutines or raise --max-coroutines"
            )
        } else if self.open_files > slots - LIBRARY_SLOTS {
            format!(
                "too many open files: an SPE has {slots} slots, the library uses {LIBRARY_SLOTS} and this \
                 run needs {}; raise --max-files",
                self.open_files
            )
        } else if bytes > store {
            format!(
                "the local store is full: it has {store} bytes, and with --coroutines {count} the stacks and \
                 buffers need {bytes}; work on smaller blocks, lower --coroutines, or raise --local-store"
            )
        } else if self.memory.1 > machine.limits.memory {
            format!(
                "no space for {}: the data would pass the memory limit of {} bytes; lower --size or raise \
                 --memory-limit",
                self.memory.0, machine.limits.memory
            )
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::Limit, problem))
    }
}
