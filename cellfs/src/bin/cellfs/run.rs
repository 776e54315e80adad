//! `cellfs run`, and the choice of program that `sweep` shares.

use crate::c_program::{CProgram, CompilerFlags, SpesGiven};
use crate::fork::Forker;
use crate::programs::{self, BuiltIn, Outcome, Progress, Workers};
use crate::progress::with_bar;
use crate::sdk_program::{SdkFlags, SdkProgram};
use crate::{executable, exit_status, print, usage};
use cellfs::c::{Cost, Variant};
use cellfs::internal::{CommandFlags, check_output_paths, check_saves, hold_saves, save_all, seed_of};
use cellfs::{Builder, ErrorKind, Machine, Result, RunFlags};
use clap::{Args, ValueEnum};
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    choice: Choice,
    /// Workers on each SPE [default: 2]
    #[arg(long, value_name = "N", value_parser = programs::parse_count, help_heading = programs::HEADING)]
    coroutines: Option<usize>,
    #[command(flatten)]
    spes_given: SpesGiven, // before `flags`, which takes the value away
    #[command(flatten)]
    flags: RunFlags,
}

#[derive(Args)]
pub struct Choice {
    /// matmul, sgemv, euler, bandwidth or pipeline; or the C sources of a program, or a compiled
    /// one. Several C programs go on one SPE each: put ` : ` between their sources. Or a program for
    /// IBM's Cell SDK: its folder, or the PPE's sources
    #[arg(value_name = "PROGRAM", required = true, value_hint = clap::ValueHint::FilePath)]
    words: Vec<String>,
    /// Where a C program's computing time comes from [default: declared if it calls cellfs_cycles or
    /// cellfs_flops, else counted]
    #[arg(long, value_name = "SOURCE")]
    cost: Option<Cost>,
    #[command(flatten)]
    compiler: CompilerFlags,
    #[command(flatten)]
    sdk: SdkFlags,
    #[command(flatten)]
    options: programs::Options,
}

enum Program<'a> {
    BuiltIn(BuiltIn, &'a programs::Options),
    C(CProgram),
    Sdk(SdkProgram<'a>),
}

impl Choice {
    pub fn name(&self) -> String {
        self.words.join(" ")
    }

    pub fn first_word(&self) -> &str {
        &self.words[0]
    }

    pub fn is_built_in(&self) -> bool {
        BuiltIn::from_str(self.first_word(), false).is_ok()
    }

    /// The file that the program itself will write.
    pub fn output_path(&self) -> Option<&PathBuf> {
        self.options.out.as_ref()
    }

    fn prepare(&self) -> Result<Program<'_>> {
        let first = &self.words[0];
        let is_for_sdk = !self.is_built_in() && self.sdk.apply_to(&self.words);
        if self.sdk.are_given() && !is_for_sdk {
            let hint = if Path::new(first).is_dir() {
                format!("; for the folder, write ./{first}")
            } else {
                String::new()
            };
            return Err(usage(format!(
                "--spu and --argv are for programs that use libspe2, and {first} is none{hint}"
            )));
        }
        if let Ok(built_in) = BuiltIn::from_str(first, false) {
            if let Some(extra) = self.words.get(1) {
                return Err(usage(format!("{first} runs alone, and {extra:?} is not a flag; see --help")));
            }
            if self.compiler != CompilerFlags::default() {
                return Err(usage(format!("{first} is built in, so it takes no flags for the C compiler")));
            }
            if self.cost == Some(Cost::Counted) {
                return Err(usage(format!(
                    "{first} declares its cost, and only C can be counted; leave out --cost"
                )));
            }
            self.options.allow_only(built_in.flags(), first)?;
            return Ok(Program::BuiltIn(built_in, &self.options));
        }
        if !first.contains(['.', '/']) && !Path::new(first).exists() {
            let names: Vec<String> = BuiltIn::value_variants().iter().map(BuiltIn::to_string).collect();
            return Err(usage(format!(
                "{first:?} is no file, and the built-in programs are {}",
                names.join(", ")
            )));
        }
        if executable::find(first).is_some() {
            return Err(usage(format!(
                "{first} is a program of its own; run it directly, with the same flags, or give it to `cellfs sweep`"
            )));
        }
        self.options.allow_only(&[], "a C program")?;
        if is_for_sdk {
            return SdkProgram::prepare(&self.words, &self.sdk, &self.compiler.words(), self.cost)
                .map(Program::Sdk);
        }
        CProgram::prepare(&self.words, &self.compiler, self.cost).map(Program::C)
    }
}

impl Program<'_> {
    /// Does all the compiling that a run on `machine` needs, and refuses what cannot run there.
    fn compile(&self, machine: &Machine, workers: &Workers) -> Result<()> {
        match self {
            Self::BuiltIn(built_in, options) => built_in.check_limits(machine, workers, options),
            Self::C(program) => program.compile(Variant::for_machine(machine)),
            Self::Sdk(program) => program.compile(machine),
        }
    }

    /// Whether a run leaves its process as it found it.
    fn can_share_a_process(&self) -> bool {
        !matches!(self, Self::Sdk(_))
    }

    /// The exit status that the program itself asked for in its latest run.
    fn status(&self) -> u8 {
        if let Self::Sdk(program) = self { program.status() } else { 0 }
    }

    fn run(&self, machine: &Machine, workers: &Workers) -> Result<Outcome> {
        let report = match self {
            // It says itself what its arrays hold.
            Self::BuiltIn(built_in, options) => return built_in.run(machine, workers, options),
            Self::C(program) => check_saves(machine).and_then(|()| program.run(machine)),
            Self::Sdk(program) => check_saves(machine).and_then(|()| program.run(machine)),
        };
        Ok(Outcome { report: report?, answer: None, work: None })
    }
}

/// A command line of `cellfs run`, ready to be run any number of times.
pub struct Prepared<'a> {
    command: &'a Run,
    program: Program<'a>,
}

impl Prepared<'_> {
    /// To be called before the process forks, so that its copies need not compile.
    pub fn compile(&self, adjust: impl FnOnce(Builder) -> Builder) -> Result<()> {
        let machine = self.command.flags.bare_machine(|builder| adjust(self.with_own_spes(builder)))?;
        self.program.compile(&machine, &self.workers(&Progress::default()))
    }

    /// One run on a new machine, which `adjust` may change. It fails unless the program's own status is 0.
    pub fn run(&self, adjust: impl FnOnce(Builder) -> Builder, progress: &Progress) -> Result<Outcome> {
        let outcome = self.run_to_any_status(adjust, progress)?;
        match self.program.status() {
            0 => Ok(outcome),
            status => Err(format!("the program ended with status {status}").into()),
        }
    }

    fn run_to_any_status(
        &self,
        adjust: impl FnOnce(Builder) -> Builder,
        progress: &Progress,
    ) -> Result<Outcome> {
        let mut machine =
            self.command.flags.machine_for_one_seed(|builder| adjust(self.with_own_spes(builder)))?;
        hold_saves(&mut machine);
        let outcome = self.program.run(&machine, &self.workers(progress))?;
        if self.program.status() == 0 {
            save_all(&machine)?;
        }
        Ok(outcome)
    }

    fn workers(&self, progress: &Progress) -> Workers {
        Workers { per_spe: self.command.coroutines.unwrap_or(2), progress: progress.clone() }
    }

    fn with_own_spes(&self, builder: Builder) -> Builder {
        let own = if let Program::C(program) = &self.program {
            program.spes(self.command.spes_given)
        } else {
            None
        };
        own.into_iter().fold(builder, Builder::spes)
    }
}

impl Run {
    pub fn prepare(&self) -> Result<Prepared<'_>> {
        let program = self.choice.prepare()?;
        if !self.choice.is_built_in() && self.coroutines.is_some() {
            return Err(usage(
                "a C program starts its own coroutines; hand it a number with -a instead of --coroutines",
            ));
        }
        check_output_paths(self.flags.output_paths().chain(self.choice.output_path()))?;
        Ok(Prepared { command: self, program })
    }

    /// Returns the exit status.
    #[allow(unsafe_code)]
    pub fn execute(self) -> Result<u8> {
        let prepared = self.prepare()?;
        prepared.compile(|builder| builder)?;
        let Some(search) = self.flags.seed_search() else {
            let run = |progress: &Progress| prepared.run_to_any_status(|builder| builder, progress);
            return show(with_bar(&self.choice.name(), run)).map(|_| prepared.program.status());
        };
        // Nobody sees what a seed that passes prints.
        let job = |job: u64| match prepared.run(|builder| builder.seed(seed_of(job)), &Progress::default()) {
            Ok(_) => 0,
            failed => exit_status(show(failed)),
        };
        // SAFETY: compiling has ended its threads, and a search starts none.
        search.run(&unsafe { Forker::new(&job, prepared.program.can_share_a_process()) })
    }
}

/// Prints the answer and the summary, and returns the exit status.
fn show(outcome: Result<Outcome>) -> Result<u8> {
    let mut summary = std::io::stderr();
    let outcome = outcome.map_err(|error| {
        match error.report().filter(|_| error.kind() == ErrorKind::Findings) {
            Some(report) => {
                // The summary lists the findings, so the error need not.
                let _ = writeln!(summary, "{report}");
                cellfs::Error::new(error.kind(), error.to_string().lines().next().unwrap_or_default())
            }
            None => error,
        }
    })?;
    if let Some(answer) = &outcome.answer {
        print(format_args!("{answer}\n"))?;
    }
    let _ = writeln!(summary, "{}", outcome.report);
    if let Some((rate, unit)) = outcome.rate() {
        let place = if outcome.report.prediction.is_some() { "on a Cell" } else { "here" };
        let _ = writeln!(summary, "Rate {place}: {rate:.2} {unit}.");
    }
    Ok(0)
}
