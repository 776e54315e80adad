//! The shape of a machine and how to run it.

use super::{Driver, Error, ErrorKind, Model, Result};
use cor_backends::Backend;
use std::ops::RangeInclusive;
use std::time::Duration;

/// What a write does to a signal register that has not been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalMode {
    /// Its bits are added, so many senders can each own one.
    Or,
    /// It replaces the value.
    Overwrite,
}

/// Describes a machine. The defaults are the Cell's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// How many SPEs: 8 by default, at most 256.
    pub spes: usize,
    /// Bytes of local store on each SPE: 256 KiB by default, from 16 KiB to 1 GiB.
    pub local_store: usize,
    /// How many coroutines an SPE may have at once, the first included: 8 by default, at most 4,096.
    pub max_coroutines: usize,
    /// How the two signal registers of each SPE combine writes: [`SignalMode::Or`] by default.
    pub signal_modes: [SignalMode; 2],
    /// How coroutines are built.
    pub backend: Backend,
    /// What moves the cores along. `check` and a `seed` select [`Driver::Timed`] whatever this says.
    pub driver: Driver,
    /// What things cost under the timed driver.
    pub model: Model,
    /// Any value but 0 varies, repeatably, the order that the hardware leaves open.
    pub seed: u64,
    /// Whether to look for the faults of [`FindingKind`](crate::FindingKind).
    pub check: bool,
    /// Whether coroutines are as under the original CellFS: they take turns by number, and with `check`,
    /// stack frames that pass the declared size are a finding.
    pub portable: bool,
    /// Whether to record a [`Trace`](crate::Trace).
    pub trace: bool,
    /// Whether to measure the stacks even without `check`, for the report and its advice: true by default.
    /// It costs each coroutine a few system calls and page faults.
    pub measure_stacks: bool,
    /// Stops the run after this much wall time. A coroutine stops when it next suspends.
    pub timeout: Option<Duration>,
    /// If the run has failed and a coroutine will not suspend, prints the failure and ends the process
    /// with status 1. Otherwise the run waits for that coroutine. A run that may end the process also adds
    /// to its panic hook, to learn a panic's line.
    pub exit_if_stuck: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            spes: 8,
            local_store: 256 * 1024,
            max_coroutines: 8,
            signal_modes: [SignalMode::Or; 2],
            backend: Backend::default(),
            driver: Driver::default(),
            model: Model::default(),
            seed: 0,
            check: false,
            portable: false,
            trace: false,
            measure_stacks: true,
            timeout: None,
            exit_if_stuck: false,
        }
    }
}

impl Config {
    /// Fails if no machine fits this description.
    pub fn validate(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::new(ErrorKind::Config, message));
        let within = |flag: &str, value: usize, range: RangeInclusive<usize>| match range.contains(&value) {
            true => Ok(()),
            false => refuse(format!("{flag} must be from {} to {}, not {value}", range.start(), range.end())),
        };
        within("the number of SPEs (--spes)", self.spes, 1..=256)?;
        within("the local store's size in bytes (--local-store)", self.local_store, 16 << 10..=1 << 30)?;
        within("the coroutine limit (--max-coroutines)", self.max_coroutines, 1..=4096)?;
        if !Backend::available().contains(&self.backend) {
            let instead = Backend::default();
            return refuse(format!("this platform has no {} backend; use --backend {instead}", self.backend));
        }
        if self.driver == Driver::Hardware && !cfg!(feature = "cross") {
            return refuse("the hardware driver needs a build with `--features cross`".into());
        }
        Ok(())
    }

    /// The driver that can do all that is asked.
    pub fn effective_driver(&self) -> Driver {
        match self.driver {
            _ if self.check || self.seed != 0 => Driver::Timed,
            Driver::Hardware if self.trace => Driver::Threads,
            driver => driver,
        }
    }
}
