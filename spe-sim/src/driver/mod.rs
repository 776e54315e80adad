//! Drivers own the loops and the threads. Cores and the PPE's service own neither.

mod agenda;
mod fabric;
mod idle;
mod placement;
pub(crate) mod program;
mod threads;
mod timed;

use crate::core::{Chip, Inbound, Message, NOBODY, Remains, Runner, panicked};
use crate::observers::Observers;
use crate::service::Handler;
use crate::words::{Driver, Error, ErrorKind, Prediction, core_name};
use parking_lot::Mutex;
use program::Program;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// How long a failed run gives its coroutines to suspend before it calls them stuck.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) type Inbox = crossbeam_channel::Receiver<(usize, Inbound)>;

/// All that a driver needs.
pub(crate) struct Run<'a> {
    pub chip: &'a Arc<Chip>,
    /// One for each core. Under the timed driver they are all the same.
    pub inboxes: Vec<Inbox>,
    /// The SPEs, and the PPE if it has a program.
    pub cores: usize,
    pub program: Program,
    /// Each core takes its own when it starts.
    pub observers: Mutex<Vec<Observers>>,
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
    /// Runs the driver on a thread of its own, and watches the time from this one.
    pub fn drive(self, mut service: Handler<'_>) -> Outcome {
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
                    supervise(chip);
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
        let (observers, program) = (std::mem::take(&mut self.observers.lock()[core]), self.program.clone());
        Runner::new(core, self.chip, observers, move |running| program.run(running))
            .map_err(|error| self.chip.fail(error.context(name)))
            .ok()
    }

    fn serve(&self, service: &mut Handler<'_>, core: usize, request: Message) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| service(core, request))) {
            self.chip.fail(panicked("the PPE's service", &*panic));
        }
    }
}

/// Returns when the run has ended, or has failed and is left to end.
fn supervise(chip: &Chip) {
    let wait = |limit: Option<Duration>, also_failure: bool| {
        let mut status = chip.status.lock();
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        while !(status.ended || also_failure && status.failure.is_some()) {
            match deadline {
                Some(deadline) if Instant::now() >= deadline => return false,
                Some(deadline) => drop(chip.status_changed.wait_until(&mut status, deadline)),
                None => chip.status_changed.wait(&mut status),
            }
        }
        true
    };
    if let (false, Some(timeout)) = (wait(chip.config.timeout, true), chip.config.timeout) {
        let message = format!("the run passed its time limit of {timeout:?} (--timeout)");
        chip.fail(Error::new(ErrorKind::Timeout, message));
    }
    if chip.config.exit_if_stuck && !wait(Some(GRACE), false) {
        let stuck = chip.running.iter().map(|running| running.load(Relaxed)).enumerate();
        let stuck = stuck.filter(|&(_, coroutine)| coroutine != NOBODY).map(|(core, coroutine)| {
            format!(
                "{}, coroutine {coroutine} never suspends, so the process ends",
                core_name(core, chip.config.spes)
            )
        });
        if let Some(failure) = chip.status.lock().failure.take() {
            eprintln!("error: {}", failure.with_lines(stuck));
        }
        std::process::exit(1);
    }
}
