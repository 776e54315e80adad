//! What the hardware driver adds to the threads driver, beside the prefetch in each transfer.

use crate::Driver;
use crate::chip::Chip;

/// Pins the calling thread, which runs `core`, to one of the cores that the process may use. SPEs
/// share them in turn when there are too few. Where the OS refuses, the thread runs unpinned.
pub(super) fn pin(chip: &Chip, core: usize) {
    if chip.driver == Driver::Hardware && core < chip.config.spes {
        let allowed = core_affinity::get_core_ids().unwrap_or_default();
        if let Some(&chosen) = allowed.iter().cycle().nth(core) {
            core_affinity::set_for_current(chosen);
        }
    }
}
