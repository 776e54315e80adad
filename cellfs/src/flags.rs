//! The run flags, for the `cellfs` command and for programs of one's own.

use crate::array::{Load, Save};
use crate::builder::DEFAULT_LIMITS;
use crate::export::Paths;
use crate::export::whole_file::check_output_paths;
use crate::seeds::Search;
use crate::{Backend, Builder, Cell, Driver, ErrorKind, Listener, Machine, Model, Result, trial};
use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Args, Parser};
use spe_sim::Config;
use std::path::{Path, PathBuf};
use std::time::Duration;

const MACHINE: &str = "Machine";
const TIMING: &str = "Timing and checking";
const DATA: &str = "Data";
const OUTPUT: &str = "Output";

/// The run flags of the `cellfs` command, to flatten into a program's own [`clap`] parser.
///
/// ```
/// use clap::Parser;
///
/// #[derive(Parser)]
/// struct Cli {
///     #[arg(long)]
///     rows: usize,
///     #[command(flatten)]
///     run: cellfs::RunFlags,
/// }
///
/// let cli = Cli::parse_from(["mine", "--rows", "5", "--spes", "2", "--timed"]);
/// assert_eq!(cli.run.machine()?.spes(), 2);
/// # Ok::<(), cellfs::Error>(())
/// ```
#[derive(Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct RunFlags {
    /// The machine modelled: blade, or ps3 with 6 SPEs and its own rates (implies --timed) [default: blade]
    #[arg(long, value_name = "NAME", help_heading = MACHINE)]
    cell: Option<Cell>,
    /// How many SPEs [default: 8, or 6 for --cell ps3]
    #[arg(long, value_name = "N", help_heading = MACHINE)]
    spes: Option<usize>,
    /// How coroutines are built: native, ucontext or pthread
    #[arg(long, value_name = "NAME", default_value_t, help_heading = MACHINE)]
    backend: Backend,
    /// Where host paths start [default: the current directory]
    #[arg(long, value_name = "DIR", help_heading = MACHINE)]
    root: Option<PathBuf>,
    /// The number handed to the program [default: 0]
    #[arg(short = 'a', long, value_name = "N", help_heading = MACHINE)]
    arg: Option<u64>,
    /// Local store of each SPE
    #[arg(long, value_name = "SIZE", default_value = "256K", value_parser = parse_size::<usize>, help_heading = MACHINE)]
    local_store: usize,
    /// Coroutines that an SPE may have at once, the first included
    #[arg(long, value_name = "N", default_value_t = Config::default().max_coroutines, help_heading = MACHINE)]
    max_coroutines: usize,
    /// File slots of each SPE, of which the library uses two
    #[arg(long, value_name = "N", default_value_t = DEFAULT_LIMITS.max_files, help_heading = MACHINE)]
    max_files: usize,
    /// Size of a 9P message
    #[arg(long, value_name = "SIZE", default_value_t = DEFAULT_LIMITS.max_message, value_parser = parse_size::<u32>, help_heading = MACHINE)]
    max_message: u32,
    /// The most that files in memory may hold, and that one write may add to a host file
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = parse_size::<u64>, help_heading = MACHINE)]
    memory_limit: u64,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = MACHINE)]
    timeout: Option<Duration>,
    /// Use the threads driver, which is the default except in a `cross` build
    #[arg(long, conflicts_with_all = ["timed", "seed", "seeds", "check", "portable", "model"], help_heading = MACHINE)]
    threads: bool,
    /// Serve the files to 9P2000 clients during the run, at HOST:PORT or unix:PATH
    #[arg(long, value_name = "ADDR", conflicts_with = "seeds", help_heading = MACHINE)]
    listen: Option<String>,
    /// Allow a --listen address that is not loopback. There is no authentication
    #[arg(long, requires = "listen", help_heading = MACHINE)]
    allow_remote: bool,
    /// For Linux's mount: a rename replaces its target, and nothing is removed through a link
    #[arg(long, requires = "listen", help_heading = MACHINE)]
    for_mount: bool,
    /// Let --listen sleep between a client's requests: slower answers, less processor time
    #[arg(long, requires = "listen", help_heading = MACHINE)]
    no_polling: bool,

    /// Run in virtual time: repeat exactly, and predict time on a Cell
    #[arg(long, help_heading = TIMING)]
    timed: bool,
    /// Vary the schedule repeatably; 0 varies nothing (implies --timed)
    #[arg(long, value_name = "N", help_heading = TIMING)]
    seed: Option<u64>,
    /// Run with each seed from 1 to N, on all cores, and show the first that fails
    #[arg(long, value_name = "N", conflicts_with = "seed", value_parser = clap::value_parser!(u64).range(1..), help_heading = TIMING)]
    seeds: Option<u64>,
    /// Look for races, misused buffers and a local store that is too small (implies --timed)
    #[arg(long, help_heading = TIMING)]
    check: bool,
    /// Behave as the original CellFS does, and report what would fail under it (implies --check)
    #[arg(long, help_heading = TIMING)]
    portable: bool,
    /// Change a parameter of the timing model; `cellfs model` lists them (implies --timed)
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = parse_parameter, help_heading = TIMING)]
    model: Vec<(String, f64)>,

    /// Before the run, fill #r/NAME from a .npy file, or with the bytes of any other
    #[arg(long, value_name = "NAME=FILE", value_parser = OsStringValueParser::new().try_map(Load::parse), help_heading = DATA)]
    load: Vec<Load>,
    /// After a good run, write #r/NAME, as in c:f4:64x64=c.npy. The default type and shape are those loaded
    #[arg(long, value_name = "NAME[:TYPE[:SHAPE]]=FILE", value_parser = OsStringValueParser::new().try_map(Save::parse), help_heading = DATA)]
    save: Vec<Save>,

    /// Print each 9P message on standard error
    #[arg(short, long, help_heading = OUTPUT)]
    debug: bool,
    /// Write the report as JSON
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    json: Option<PathBuf>,
    /// Write a Chrome trace, which Perfetto opens
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    trace: Option<PathBuf>,
    /// Write a page with a timeline
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    html: Option<PathBuf>,
}

/// What the `cellfs` command needs of the run flags, beyond what a program does.
pub trait CommandFlags {
    /// The files that the flags will write.
    fn output_paths(&self) -> impl Iterator<Item = &PathBuf>;

    /// `--root`.
    fn root(&self) -> Option<&Path>;

    /// What `--seeds` asks for, if it was given.
    fn seed_search(&self) -> Option<Search<'_>>;

    /// Refuses a `--load` that a second run could not read again.
    fn check_loads_repeat(&self) -> Result<()>;

    /// The machine before anything is loaded or served, to check the flags and to compile for.
    fn bare_machine(&self, adjust: impl FnOnce(Builder) -> Builder) -> Result<Machine>;

    /// [`RunFlags::machine_with`] for a caller that sees to `--seeds` itself.
    fn machine_for_one_seed(&self, adjust: impl FnOnce(Builder) -> Builder) -> Result<Machine>;
}

impl CommandFlags for RunFlags {
    fn output_paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.json, &self.trace, &self.html]
            .into_iter()
            .flatten()
            .chain(self.save.iter().map(|save| &save.file))
    }

    fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    fn seed_search(&self) -> Option<Search<'_>> {
        Some(Search {
            count: self.seeds?,
            root: self.root(),
            has_outputs: self.output_paths().next().is_some(),
        })
    }

    fn check_loads_repeat(&self) -> Result<()> {
        self.load.iter().try_for_each(Load::check_repeats)
    }

    fn bare_machine(&self, adjust: impl FnOnce(Builder) -> Builder) -> Result<Machine> {
        if self.seeds.is_some() {
            self.check_loads_repeat()?;
        }
        check_output_paths(self.output_paths())?;
        adjust(self.builder()?).build()
    }

    fn machine_for_one_seed(&self, adjust: impl FnOnce(Builder) -> Builder) -> Result<Machine> {
        let mut machine = self.bare_machine(adjust)?;
        cor_backends::report_crashes(1);
        machine.exchange.saves.clone_from(&self.save);
        machine.exchange.load_all(&machine, &self.load)?;
        if let Some(address) = &self.listen {
            machine.listener = Some(Listener::for_run(&machine.served, address, self.allow_remote)?);
        }
        Ok(machine)
    }
}

/// Leaves `--save` to [`save_all`], for a caller that judges the answer after the run.
pub fn hold_saves(machine: &mut Machine) {
    machine.exchange.saves_are_held = true;
}

/// Carries out `--save`.
pub fn save_all(machine: &Machine) -> Result<()> {
    machine.exchange.save_all(machine)
}

/// Refuses a `--save` whose type is unknown, so that a long run is not wasted.
pub fn check_saves(machine: &Machine) -> Result<()> {
    machine.exchange.check_saves()
}

impl RunFlags {
    /// The machine that the flags describe. The files that they name hold all its runs, and their total.
    ///
    /// The flags speak for the whole process, so they can end it. With `--seeds`, this runs the executable
    /// again for each seed and exits. And if a coroutine crashes, or will not suspend after a failure,
    /// the process names it and exits with status 1.
    pub fn machine(&self) -> Result<Machine> {
        self.machine_with(|builder| builder)
    }

    /// As [`machine`](Self::machine), after `adjust` has had its say.
    pub fn machine_with(&self, adjust: impl FnOnce(Builder) -> Builder) -> Result<Machine> {
        let Some(search) = self.seed_search() else {
            return self.machine_for_one_seed(adjust);
        };
        self.bare_machine(adjust)?;
        std::process::exit(search.run_this_executable()?.into())
    }

    fn builder(&self) -> Result<Builder> {
        let cell = self.cell.unwrap_or_default();
        let mut builder = Machine::builder()
            .cell(cell)
            .spes(self.spes.unwrap_or(cell.spes()))
            .backend(self.backend)
            .arg(self.arg.unwrap_or(0))
            .local_store(self.local_store)
            .max_coroutines(self.max_coroutines)
            .max_files(self.max_files)
            .max_message(self.max_message)
            .memory_limit(self.memory_limit)
            .seed(self.seed.unwrap_or(0))
            .check(self.check)
            .portable(self.portable)
            .debug(self.debug)
            .for_mount(self.for_mount)
            .polling(!self.no_polling)
            .trace(self.trace.is_some() || self.html.is_some());
        let is_seeded = self.seed.or(self.seeds).is_some();
        if self.timed || is_seeded || !self.model.is_empty() || self.cell.is_some() && !self.threads {
            builder = builder.driver(Driver::Timed);
        } else if self.threads {
            builder = builder.driver(Driver::Threads);
        }
        for (name, value) in &self.model {
            builder.config.model.set(name, *value)?;
        }
        builder.root.clone_from(&self.root);
        builder.config.timeout = self.timeout;
        builder.config.exit_if_stuck = true;
        builder.config.measure_stacks = trial::is_seen();
        if trial::writes_outputs() {
            builder.outputs.0 =
                Paths { json: self.json.clone(), trace: self.trace.clone(), html: self.html.clone() };
        }
        Ok(builder)
    }
}

impl Machine {
    /// The machine that this process's command line describes, in the [run flags](RunFlags) of the
    /// `cellfs` command. On `--help` or wrong usage, prints a message and exits.
    pub fn from_args() -> Result<Self> {
        /// A CellFS program
        #[derive(Parser)]
        struct Cli {
            #[command(flatten)]
            flags: RunFlags,
        }

        Cli::parse().flags.machine().inspect_err(|error| {
            if error.kind() == ErrorKind::Config {
                eprintln!("error: {error}");
                std::process::exit(2);
            }
        })
    }
}

/// Parses a count of bytes such as `8192`, `256K` or `4GiB`.
pub fn parse_size<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let power = match unit.trim().to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(1),
        "M" | "MB" | "MIB" => Some(2),
        "G" | "GB" | "GIB" => Some(3),
        "T" | "TB" | "TIB" => Some(4),
        _ => None,
    };
    let Some(power) = power.filter(|_| !digits.is_empty()) else {
        return Err(
            "expected a whole number of bytes, or one with K, M, G or T after it, such as 256K".into()
        );
    };
    let bytes = digits.parse::<u64>().ok().and_then(|count| count.checked_mul(1024u64.pow(power)));
    bytes.and_then(|bytes| bytes.try_into().ok()).ok_or_else(|| "that is too large".into())
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .filter(|seconds| !seconds.is_zero())
        .ok_or_else(|| "expected a number of seconds above 0, such as 2.5".into())
}

fn parse_parameter(text: &str) -> Result<(String, f64)> {
    let pair = text.split_once('=').and_then(|(name, value)| Some((name.to_owned(), value.parse().ok()?)));
    let (name, value) = pair.ok_or("expected NAME=NUMBER, such as memory-gbps=51.2")?;
    Model::default().set(&name, value)?;
    Ok((name, value))
}
