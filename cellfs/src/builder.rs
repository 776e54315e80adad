//! Describes a machine before it is built.

use crate::client::Limits;
use crate::export::Outputs;
use crate::listen::{Listening, Served};
use crate::server::{self, Server};
use crate::{Backend, Cell, Driver, Error, ErrorKind, Machine, Model, Result, SignalMode};
use parking_lot::Mutex;
use spe_sim::MemoryLimit;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub(crate) const DEFAULT_LIMITS: Limits = Limits { max_files: 16, max_message: 1024, memory: 4 << 30 };

/// Describes a [`Machine`]. The defaults are the Cell's, so what runs here fits there.
#[must_use = "call `build` to get the machine"]
pub struct Builder {
    pub(crate) config: spe_sim::Config,
    pub(crate) limits: Limits,
    pub(crate) root: Option<PathBuf>,
    pub(crate) arg: u64,
    pub(crate) debug: bool,
    pub(crate) listening: Listening,
    pub(crate) stdout: Box<dyn Write + Send>,
    pub(crate) stderr: Box<dyn Write + Send>,
    pub(crate) outputs: Outputs,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($value:ident: $type:ty) => $($field:ident).+ = $stored:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $value: $type) -> Self {
            self.$($field).+ = $stored;
            self
        }
    )*};
}

impl Machine {
    /// Starts to describe a machine.
    pub fn builder() -> Builder {
        Builder {
            config: spe_sim::Config::default(),
            limits: DEFAULT_LIMITS,
            root: None,
            arg: 0,
            debug: false,
            listening: Listening::default(),
            stdout: Box::new(std::io::stdout()),
            stderr: Box::new(std::io::stderr()),
            outputs: Outputs::default(),
        }
    }
}

impl Builder {
    setters! {
        /// How many SPEs: 8 by default, at most 256.
        spes(count: usize) => config.spes = count;
        /// How coroutines are built. The default is the fastest that this platform has.
        backend(backend: Backend) => config.backend = backend;
        /// What moves the cores along. [`check`](Self::check) and [`seed`](Self::seed) overrule it.
        driver(driver: Driver) => config.driver = driver;
        /// Bytes of local store on each SPE: 256 KiB by default, from 16 KiB to 1 GiB.
        local_store(bytes: usize) => config.local_store = bytes;
        /// How many coroutines an SPE may have at once, the first included: 8 by default, at most 4,096.
        max_coroutines(count: usize) => config.max_coroutines = count;
        /// File slots on each SPE, of which the library uses two: 16 by default, at most 65,536.
        max_files(count: usize) => limits.max_files = count;
        /// Bytes in a 9P message, of which 24 are not data: 1,024 by default, from 512 to 1 MiB.
        max_message(bytes: u32) => limits.max_message = bytes;
        /// The most bytes that files in memory may hold in all, and the most by which one write may
        /// extend a host file: 4 GiB by default, at most 1 TiB.
        memory_limit(bytes: u64) => limits.memory = bytes;
        /// How each SPE's two signal registers combine writes: [`SignalMode::Or`] by default.
        signal_modes(modes: [SignalMode; 2]) => config.signal_modes = modes;
        /// Where host paths start: the current directory by default.
        root(directory: impl Into<PathBuf>) => root = Some(directory.into());
        /// The number that [`Spe::arg`](crate::Spe::arg) returns.
        arg(number: u64) => arg = number;
        /// Whether to print each 9P message of a run on standard error.
        debug(on: bool) => debug = on;
        /// Whether to take the clients of [`Machine::listen`] for mounts: a rename then replaces its
        /// target, and nothing is removed through a link to a directory. Off by default.
        for_mount(on: bool) => listening.for_mount = on;
        /// Whether [`Machine::listen`] polls for up to 150 µs for a lone, quick client's next request
        /// before it sleeps. That answers sooner and takes more processor time. On by default.
        polling(on: bool) => listening.polling = on;
        /// What things cost under the timed driver.
        model(model: Model) => config.model = model;
        /// Any value but 0 selects the timed driver and varies, repeatably, the order that the hardware
        /// leaves open.
        seed(seed: u64) => config.seed = seed;
        /// Whether to look for races and the other [faults](crate::FindingKind), under the timed driver. A finding makes the
        /// run end in an error.
        check(on: bool) => config.check = on;
        /// Whether to behave as the original CellFS does. What would hang or corrupt data there becomes a
        /// finding, and the run goes on. It implies [`check`](Self::check).
        portable(on: bool) => config.portable = on;
        /// Whether to record a timeline in [`Report::trace`](crate::Report::trace).
        trace(on: bool) => config.trace = on;
        /// Stops a run after this much wall time. Each coroutine stops when it next suspends.
        timeout(limit: Duration) => config.timeout = Some(limit);
        /// Where `#l/stdout` goes, instead of standard output.
        stdout(writer: impl Write + Send + 'static) => stdout = Box::new(writer);
        /// Where `#l/stderr` goes, instead of standard error.
        stderr(writer: impl Write + Send + 'static) => stderr = Box::new(writer);
    }

    /// Takes the number of SPEs and the [`model`](Self::model) from a real machine. Later calls can change either.
    pub fn cell(self, cell: Cell) -> Self {
        self.spes(cell.spes()).model(cell.model())
    }

    /// Builds the machine. Fails if a value is out of range or the root is no directory.
    pub fn build(mut self) -> Result<Machine> {
        self.config.check |= self.config.portable;
        self.config.validate()?;
        let Limits { max_files, max_message, memory } = self.limits;
        for (what, value, range) in [
            ("the number of file slots (--max-files)", max_files as u64, 2..=1 << 16),
            ("the message size in bytes (--max-message)", max_message.into(), 512..=1 << 20),
            ("the memory limit in bytes (--memory-limit)", memory, 0..=1 << 40),
        ] {
            if !range.contains(&value) {
                let message =
                    format!("{what} must be from {} to {}, not {value}", range.start(), range.end());
                return Err(Error::new(ErrorKind::Config, message));
            }
        }
        self.outputs.check_paths()?;
        let Self { config, limits, root, arg, debug, listening, stdout, stderr, outputs } = self;
        let root_given = root.is_some();
        let root = Some(root.unwrap_or_else(|| ".".into()));
        let Listening { for_mount, polling } = listening;
        let server =
            Server::new(server::Config { root, memory: MemoryLimit::new(memory), for_mount, stdout, stderr })
                .map_err(|error| Error::new(ErrorKind::Config, error.to_string()))?;
        let served = Served {
            server: Arc::new(Mutex::new(server)),
            root_given,
            debug,
            polling,
            listeners: Arc::default(),
        };
        Ok(Machine::new(config, limits, arg, served, outputs))
    }
}
