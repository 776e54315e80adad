//! Drivers own the loops and the threads. Cores and the PPE's service own neither.

mod agenda;
mod fabric;
mod idle;
mod placement;
pub(crate) mod program;
mod supervisor;
mod threads;
mod timed;

use crate::core::{Chip, Inbound, Message, Remains, Runner, panicked};
use crate::observers::Observers;
use crate::service::Handler;
use crate::words::{CallSite, Driver, Error, ErrorKind, Prediction, core_name};
use program::Program;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) type Inbox = crossbeam_channel::Receiver<(usize, Inbound)>;

/// All that a driver needs.
pub(crate) struct Run<'a> {
    pub chip: &'a Arc<Chip>,
    /// One for each core. Under the timed driver they are all the same.
    pub inboxes: Vec<Inbox>,
    /// The SPEs, and the PPE if it has a program.
    pub cores: usize,
    pub program: Program,
    /// Where the user started the run.
    pub site: CallSite,
    /// For each core.
    pub observers: &'a [Observers],
    pub interrupt: Option<&'static AtomicBool>,
    /// Whether replies can come from outside the run, so that waiting for one is no deadlock.
    pub outsiders: bool,
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub cores: Vec<Remains>,
    pub prediction: Option<Prediction>,
}

fn deadlock() -> Error {
    Error::new(ErrorKind::Deadlock, "deadlock: every coroutine waits, and nobody is left to wake one")
}

impl Run<'_> {
    /// Runs the driver on a thread of its own, and watches the time from this one. If the run fails
    /// and cannot end, calls `give_up`, which ends the process.
    pub fn drive(self, mut service: Handler<'_>, give_up: impl FnOnce()) -> Outcome {
        let chip = self.chip;
        let drive = || {
            scopeguard::defer! {
                chip.status.lock().ended = true;
                chip.status_changed.notify_all();
            }
            match chip.driver {
                Driver::Timed => timed::drive(&self, &mut service),
                Driver::Threads | Driver::Hardware => threads::drive(&self, &mut service),
            }
        };
        std::thread::scope(|scope| {
            match std::thread::Builder::new().name("PPE".into()).spawn_scoped(scope, drive) {
                Ok(driver) => {
                    if supervisor::is_stuck(chip, self.interrupt) {
                        give_up();
                    }
                    driver.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }
                Err(error) => {
                    chip.fail(Error::from(error).context("start the PPE"));
                    Outcome::default()
                }
            }
        })
    }

    fn start(&self, core: usize) -> Option<Runner> {
        let name = core_name(core, self.chip.config.spes);
        let (observers, program) = (self.observers[core].clone(), self.program.clone());
        Runner::new(core, self.chip, observers, self.site, move |running| program.run(running))
            .map_err(|error| self.chip.fail(error.context(name)))
            .ok()
    }

    fn serve(&self, service: &mut Handler<'_>, core: usize, request: Message) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| service(core, request))) {
            self.chip.fail(panicked("the PPE's service", &*panic));
        }
    }
}
