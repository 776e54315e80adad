//! Drivers own the loops and the threads. Cores and the PPE's service own neither.

mod agenda;
mod fabric;
mod idle;
mod placement;
pub(crate) mod program;
mod runner;
mod threads;
mod timed;

use crate::chip::{Chip, NOBODY, core_name};
use crate::core::Inbound;
use crate::{Driver, Error, ErrorKind, Message, Prediction};
use program::Program;
pub(crate) use runner::Remains;
use runner::Runner;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// How long a failed run gives its coroutines to suspend before it calls them stuck.
const GRACE: Duration = Duration::from_secs(2);

pub(crate) type Inbox = crossbeam_channel::Receiver<(usize, Inbound)>;
pub(crate) type Service<'env> = Box<dyn FnMut(usize, Message) + Send + 'env>;

/// All that a driver needs.
pub(crate) struct Run<'a> {
    pub chip: &'a Arc<Chip>,
    /// One for each core. Under the timed driver they are all the same.
    pub inboxes: Vec<Inbox>,
    /// The SPEs, and the PPE if it has a program.
    pub cores: usize,
    pub program: Program,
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
    pub fn drive(self, mut service: Service<'_>) -> Outcome {
        struct AnnounceEnd<'a>(&'a Chip);

        impl Drop for AnnounceEnd<'_> {
            fn drop(&mut self) {
                self.0.status.lock().ended = true;
                self.0.status_changed.notify_all();
            }
        }

        let chip = self.chip;
        let drive = || {
            let _announce = AnnounceEnd(chip);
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
        Runner::new(core, self.chip, self.program.clone())
            .map_err(|error| self.chip.fail(error.context(name)))
            .ok()
    }

    fn serve(&self, service: &mut Service<'_>, core: usize, request: Message) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| service(core, request))) {
            self.chip.fail(runner::panicked("the PPE's service", &*panic));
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
