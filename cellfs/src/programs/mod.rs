//! The built-in programs. Their SPEs use only the library's public API, and each checks its own answer.
//!
//! They are in the library so that the command, the benchmarks and the soak test can share them.
#![allow(missing_docs, reason = "this is no part of the documented API")]

mod bandwidth;
mod data;
mod euler;
mod limits;
pub mod matmul;
mod matrix;
mod pipeline;
mod progress;
mod sgemv;
pub mod simd;
mod workers;

pub use progress::Progress;
pub use workers::Workers;

use crate::{Error, ErrorKind, Machine, Report, Result};
use clap::{Args, ValueEnum};
use limits::Needs;
use std::fmt;
use std::path::PathBuf;

pub const HEADING: &str = "Built-in programs";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum BuiltIn {
    Matmul,
    Sgemv,
    Euler,
    Bandwidth,
    Pipeline,
}

#[derive(Args, Clone, Debug, Default)]
#[command(about = None)]
pub struct Options {
    /// Rows and columns for matmul [default: 512] and sgemv [default: 2048]; particles for euler
    /// and values for pipeline [default: 100000]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = HEADING)]
    pub size: Option<usize>,
    /// matmul: the left matrix, saved by NumPy
    #[arg(long = "a", value_name = "A.npy", requires = "right", conflicts_with = "size", help_heading = HEADING)]
    pub left: Option<PathBuf>,
    /// matmul: the right matrix
    #[arg(long = "b", value_name = "B.npy", requires = "left", help_heading = HEADING)]
    pub right: Option<PathBuf>,
    /// matmul: where to save the product
    #[arg(long, value_name = "C.npy", help_heading = HEADING)]
    pub out: Option<PathBuf>,
    /// matmul: how often to multiply, to make set-up negligible [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = HEADING)]
    pub repeat: Option<usize>,
    /// euler: time steps [default: 10]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = HEADING)]
    pub steps: Option<usize>,
    /// bandwidth: bytes in each read [default: 8192]
    #[arg(long, value_name = "BYTES", value_parser = parse_block, help_heading = HEADING)]
    pub block: Option<usize>,
    /// bandwidth: reads by each coroutine [default: 4096]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = HEADING)]
    pub reads: Option<usize>,
}

pub fn parse_count(text: &str) -> Result<usize, String> {
    let count = text.parse::<u32>().ok().filter(|&count| count > 0);
    count.map(|count| count as usize).ok_or_else(|| format!("expected a whole number from 1 to {}", u32::MAX))
}

fn parse_block(text: &str) -> Result<usize, String> {
    match crate::flags::parse_size::<u32>(text)? {
        0 => Err("a block has at least 1 byte".into()),
        bytes => Ok(bytes as usize),
    }
}

impl Options {
    /// Refuses a flag that `program` would ignore.
    pub fn allow_only(&self, allowed: &[&str], program: &str) -> Result<()> {
        let given = [
            ("--size", self.size.is_some()),
            ("--a", self.left.is_some()),
            ("--out", self.out.is_some()),
            ("--repeat", self.repeat.is_some()),
            ("--steps", self.steps.is_some()),
            ("--block", self.block.is_some()),
            ("--reads", self.reads.is_some()),
        ];
        match given.iter().find(|(flag, given)| *given && !allowed.contains(flag)) {
            Some((flag, _)) => {
                Err(Error::new(ErrorKind::Config, format!("{program} does not take {flag}; see --help")))
            }
            None => Ok(()),
        }
    }
}

/// A run whose answer was right.
pub struct Outcome {
    pub report: Report,
    /// A line that is the same for every machine, backend and driver that was given the same work.
    pub answer: Option<String>,
    /// How much work was done, and the unit of its rate.
    pub work: Option<(f64, &'static str)>,
}

impl Outcome {
    /// Predicted if the run was timed, else measured.
    pub fn seconds(&self) -> f64 {
        self.report.model_seconds().unwrap_or(self.report.wall_seconds)
    }

    pub fn rate(&self) -> Option<(f64, &'static str)> {
        self.work.map(|(work, unit)| (work / self.seconds(), unit))
    }
}

impl BuiltIn {
    pub fn flags(self) -> &'static [&'static str] {
        match self {
            Self::Matmul => &["--size", "--a", "--out", "--repeat"],
            Self::Sgemv | Self::Pipeline => &["--size"],
            Self::Euler => &["--size", "--steps"],
            Self::Bandwidth => &["--block", "--reads"],
        }
    }

    /// The names that `--load` takes, and the further ones that `--save` takes.
    fn arrays(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Matmul => (&["a", "b"], &["c"]),
            Self::Sgemv => (&["a", "x"], &["y"]),
            Self::Euler => (&["particles"], &[]),
            Self::Bandwidth => (&["data"], &[]),
            Self::Pipeline => (&["in"], &["out"]),
        }
    }

    /// Fails if the machine cannot hold these workers or their data.
    pub fn check_limits(self, machine: &Machine, workers: &Workers, options: &Options) -> Result<()> {
        // Without `--size` the data is small, or its size is not known yet.
        let size = options.size.unwrap_or(0);
        let (open_files, buffers, busy_workers) = match self {
            Self::Matmul => (1, matmul::LEAST_BUFFERS, (size / 16).saturating_pow(2)),
            Self::Sgemv => (3, sgemv::LEAST_BUFFERS, size / sgemv::ROWS),
            Self::Euler => (1, size_of::<euler::Particle>(), size),
            Self::Bandwidth => (1, options.block.unwrap_or(bandwidth::BLOCK), usize::MAX),
            Self::Pipeline => (workers.per_spe.saturating_mul(2), pipeline::BLOCK * 4, usize::MAX),
        };
        let elements = size as u64;
        let memory = match self {
            Self::Matmul => (matmul::FILE, elements.saturating_pow(2).saturating_mul(3 * 4)),
            Self::Sgemv => ("#r/a", elements.saturating_pow(2).saturating_mul(4)),
            Self::Euler => ("#r/particles", elements.saturating_mul(size_of::<euler::Particle>() as u64)),
            Self::Bandwidth => ("#r/data", buffers as u64),
            Self::Pipeline => ("#r/in", elements.saturating_mul(2 * 4)),
        };
        Needs { memory, open_files, buffers, busy_workers }.check(machine, workers)
    }

    pub fn run(self, machine: &Machine, workers: &Workers, options: &Options) -> Result<Outcome> {
        let Options { size, steps, block, reads, .. } = *options;
        let (inputs, outputs) = self.arrays();
        data::check_names(machine, &self.to_string(), inputs, outputs)?;
        self.check_limits(machine, workers, options)?;
        match self {
            Self::Matmul => matmul::run(machine, workers, options),
            Self::Sgemv => sgemv::run(machine, workers, size),
            Self::Euler => euler::run(machine, workers, size, steps.unwrap_or(10)),
            Self::Bandwidth => {
                bandwidth::run(machine, workers, block.unwrap_or(bandwidth::BLOCK), reads.unwrap_or(4096))
            }
            Self::Pipeline => pipeline::run(machine, workers, size),
        }
    }
}

impl fmt::Display for BuiltIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Makes a file of `factors` multiplied together, in bytes. Done first, this refuses a problem that is
/// past the memory limit before anything is allocated for it.
fn make_room(machine: &Machine, path: &str, factors: &[usize]) -> Result<()> {
    let bytes = factors.iter().fold(1u64, |product, &factor| product.saturating_mul(factor as u64));
    if isize::try_from(bytes).is_err() && usize::BITS < 64 {
        return Err(format!("{path} would take {bytes} bytes, more than this computer can address").into());
    }
    machine.resize(path, bytes)
}

/// Test data: a number from `-limit` to `limit` that looks random but depends only on `index`.
fn small_integer(index: usize, limit: u32) -> f32 {
    let mixed = (index as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    ((mixed >> 32) as u32 % (2 * limit + 1)) as f32 - limit as f32
}

/// FNV-1a over whole words, so that it does not depend on byte order.
fn checksum(words: impl IntoIterator<Item = u32>) -> String {
    let hash = words.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash: u64, word| {
        (hash ^ u64::from(word)).wrapping_mul(0x100_0000_01b3)
    });
    format!("checksum {:08x}", (hash ^ (hash >> 32)) as u32)
}

fn wrong(what: impl fmt::Display, found: impl fmt::Display, expected: impl fmt::Display) -> Error {
    format!("wrong answer: {what} is {found}, but should be {expected}").into()
}
