//! Coroutines of the PPE that stand for a program's threads, and so have clocks of their own for the checker.

use crate::core::{Core, Running, SpawnOptions, admit, live};
use crate::words::{Result, Stamp};
use cor_backends::Task;

pub(super) fn spawn(
    running: &Running<'_>,
    name: &str,
    body: impl FnOnce(&Running<'_>) -> Result<()> + Send + 'static,
) -> Result<()> {
    let (known, site) = (running.release(), running.party(&running.state()).site);
    let run = move |task: &Task<Core>| {
        live(task, |running| {
            {
                let state = &mut *running.state();
                state.threads_started += 1;
                // A number, and so its clock, is used again. Each user counts on from above the last.
                let clock = Stamp::clock_of_thread(running.number, running.core.chip.config.spes);
                state.stamp = known.on_clock(clock, state.threads_started << 32);
            }
            body(running)
        });
    };
    let options = SpawnOptions::new().name(name).stack_reserved();
    admit(running.core, options, site, |options| Ok(running.task.spawn(options, run)?.id())).map(drop)
}

/// The core has one stamp, so a thread takes its own along while `suspend` lets others run.
#[inline]
pub(super) fn keeping_stamp<T>(running: &Running<'_>, suspend: impl FnOnce() -> T) -> T {
    let own = running.core.is_ppe().then(|| running.state().stamp.clone());
    let result = suspend();
    if let Some(own) = own.filter(|own| own.clock() != running.state().stamp.clock()) {
        running.state().stamp = own;
    }
    result
}
