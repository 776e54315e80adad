//! `cellfs run`, and the choice of program that `sweep` shares.

use crate::c_program::{CProgram, CompilerFlags, SpesGiven};
use crate::programs::{self, BuiltIn, Outcome, Workers};
use crate::progress::with_bar;
use crate::{print, usage};
use cellfs::internal::{check_output_paths, check_saves, output_paths, saving_after};
use cellfs::{ErrorKind, Machine, Result, RunFlags};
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
    /// one. Several C programs go on one SPE each: put ` : ` between their sources
    #[arg(value_name = "PROGRAM", required = true, value_hint = clap::ValueHint::FilePath)]
    words: Vec<String>,
    #[command(flatten)]
    compiler: CompilerFlags,
    #[command(flatten)]
    options: programs::Options,
}

pub enum Program<'a> {
    BuiltIn(BuiltIn, &'a programs::Options),
    C(CProgram),
}

impl Choice {
    pub fn name(&self) -> String {
        self.words.join(" ")
    }

    /// The file that the program itself will write.
    pub fn output_path(&self) -> Option<&PathBuf> {
        self.options.out.as_ref()
    }

    pub fn prepare(&self) -> Result<Program<'_>> {
        let first = &self.words[0];
        if let Ok(built_in) = BuiltIn::from_str(first, false) {
            if let Some(extra) = self.words.get(1) {
                return Err(usage(format!("{first} runs alone, and {extra:?} is not a flag; see --help")));
            }
            if self.compiler != CompilerFlags::default() {
                return Err(usage(format!("{first} is built in, so it takes no flags for the C compiler")));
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
        self.options.allow_only(&[], "a C program")?;
        CProgram::prepare(&self.words, &self.compiler).map(Program::C)
    }
}

impl Program<'_> {
    pub fn run(&self, machine: &Machine, workers: &Workers) -> Result<Outcome> {
        match self {
            Self::BuiltIn(built_in, options) => built_in.run(machine, workers, options),
            Self::C(program) => {
                check_saves(machine)?;
                Ok(Outcome { report: program.run(machine)?, answer: None, work: None })
            }
        }
    }
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let program = self.choice.prepare()?;
        if matches!(program, Program::C(_)) && self.coroutines.is_some() {
            return Err(usage(
                "a C program starts its own coroutines; hand it a number with -a instead of --coroutines",
            ));
        }
        check_output_paths(output_paths(&self.flags).chain(self.choice.output_path()))?;
        let spes = if let Program::C(program) = &program { program.spes(self.spes_given) } else { None };
        let mut machine = self.flags.machine_with(|builder| match spes {
            Some(count) => builder.spes(count),
            None => builder,
        })?;
        let outcome = with_bar(&self.choice.name(), |progress| {
            let workers = Workers { per_spe: self.coroutines.unwrap_or(2), progress: progress.clone() };
            saving_after(&mut machine, |machine| program.run(machine, &workers))
        });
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
        Ok(())
    }
}
