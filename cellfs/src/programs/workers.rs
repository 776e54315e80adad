//! Equal workers on every SPE, and how they divide the work.

use super::Progress;
use crate::{File, Machine, Mode, Report, Result, SharedFile, SpawnOptions, Spe};
use std::ops::Range;
use std::sync::Arc;

pub const FIRST_STACK: usize = 8 * 1024;
pub const WORKER_STACK: usize = 4 * 1024;

pub struct Workers {
    pub per_spe: usize,
    pub progress: Progress,
}

/// One worker's place among all on the machine.
pub struct Worker {
    pub index: usize,
    pub count: usize,
    pub progress: Progress,
}

impl Worker {
    /// This worker's stretch of `total` items. Stretches differ by at most one item.
    pub fn share_of(&self, total: usize) -> Range<usize> {
        stretch(self.index, self.count, total)
    }
}

/// Part `index` when `total` items are cut into `parts`.
pub fn stretch(index: usize, parts: usize, total: usize) -> Range<usize> {
    let bound = |index: usize| (index as u64 * total as u64 / parts as u64) as usize;
    bound(index)..bound(index + 1)
}

impl Workers {
    pub fn count(&self, machine: &Machine) -> usize {
        self.per_spe.saturating_mul(machine.spes())
    }

    /// The bytes of local store that each worker has for buffers.
    pub fn room(&self, machine: &Machine) -> usize {
        ((machine.local_store() - FIRST_STACK) / self.per_spe).saturating_sub(WORKER_STACK)
    }

    /// Runs `work` in every worker. Each SPE opens `files` once, since seven workers with three files
    /// each would not fit its slots.
    pub fn run<const FILES: usize>(
        &self,
        machine: &Machine,
        files: [(&str, Mode); FILES],
        work: impl Fn(&Spe<'_>, &Worker, [File<'_>; FILES]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<Report> {
        let work = Arc::new(work);
        machine.run(|spe| {
            let files =
                files.iter().map(|&(path, mode)| spe.open(path, mode)).collect::<Result<Vec<File<'_>>>>()?;
            for number in 0..self.per_spe {
                let index = spe.id() * self.per_spe + number;
                let worker = Worker { index, count: self.count(machine), progress: self.progress.clone() };
                let (work, shared) =
                    (work.clone(), files.iter().map(File::share).collect::<Vec<SharedFile>>());
                spe.spawn_with(SpawnOptions::new().name("worker").stack_size(WORKER_STACK), move |spe| {
                    let files =
                        shared.into_iter().map(|file| file.open(spe)).collect::<Result<Vec<File<'_>>>>()?;
                    work(spe, &worker, files.try_into().expect("there is one for each path"))
                })?;
            }
            Ok(())
        })
    }
}
