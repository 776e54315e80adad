//! Which of the host's cores an SPE's thread runs on. Only Linux lets a program choose; elsewhere, and
//! where it refuses, threads run wherever the system puts them.

use crate::core::Chip;
use crossbeam_utils::sync::WaitGroup;

/// Places the calling thread, which is about to run `core`. Every core's thread has a clone of `others`.
///
/// The hardware driver pins the SPEs to the host's cores in turn. The threads driver, if there are too
/// few cores, only starts them that way: the kernel takes milliseconds to even out a bad start.
#[cfg(target_os = "linux")]
pub(super) fn place(chip: &Chip, core: usize, others: WaitGroup) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let Ok(allowed) = sched_getaffinity(None) else { return };
    let (spes, pinned) = (chip.config.spes, chip.driver == crate::Driver::Hardware);
    if core == spes || !pinned && spes <= allowed.count() as usize {
        return;
    }
    let mut chosen = CpuSet::new();
    (0..CpuSet::MAX_CPU).filter(|&cpu| allowed.is_set(cpu)).cycle().nth(core).inspect(|&cpu| chosen.set(cpu));
    let _ = sched_setaffinity(None, &chosen);
    // An SPE that began to compute now would keep the next from moving.
    others.wait();
    if !pinned {
        let _ = sched_setaffinity(None, &allowed);
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn place(_: &Chip, _: usize, _: WaitGroup) {}
