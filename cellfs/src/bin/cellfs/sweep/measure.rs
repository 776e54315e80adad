//! Runs the cells of a sweep. Each leaves its figures in a file of JSON, named as in a report.

use super::given::{Given, with_spes};
use super::grid::Grid;
use super::results::Measurement;
use crate::fork::Forker;
use crate::programs::Progress;
use crate::progress::Bar;
use crate::run::{Prepared, Run};
use crate::{exit_status, usage};
use cellfs::internal::batch::{Batch, Launcher, Spawner, note_on_death};
use cellfs::{Builder, Error, ErrorKind, Result};
use clap::{Args, FromArgMatches};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub struct Cells<'a> {
    pub grid: &'a Grid,
    pub given: &'a Given,
    pub root: Option<&'a Path>,
}

impl Cells<'_> {
    /// The words for `cell`, but for `--spes`. `separator` goes before what followed `--`.
    fn words(&self, cell: usize, separator: Option<&str>) -> Vec<OsString> {
        let Given { program, flags, rest } = self.given;
        let words = program.iter().chain(flags).cloned().chain(self.grid.words(cell).map(OsString::from));
        let words = words.chain(separator.map(OsString::from)).chain(rest.iter().cloned());
        words.map(|word| with_spes(&word, self.grid.spes_of(cell))).collect()
    }

    /// Runs an executable that takes the run flags.
    pub fn measure_executable(&self, executable: &Path) -> Result<Vec<Measurement>> {
        let batch = Batch::new(self.root, true)?;
        let folder = batch.scratch().to_owned();
        let spawner = Spawner(|job| {
            let (cell, mut command) = (job as usize, Command::new(executable));
            let words = self.words(cell, None);
            // The sweep's flags go before the user's last words, which may hold a `--` of their own.
            let (first, last) = words[1..].split_at(words.len() - 1 - self.given.rest.len());
            command.args(first).args(["--spes", &self.grid.spes_of(cell).to_string(), "--json"]);
            command.arg(figures_path(&folder, cell)).args(last);
            command
        });
        self.measure(batch, &spawner, false)
    }

    /// Runs what `cellfs run` can. Cells that differ only in their SPEs share one compiled program.
    #[allow(unsafe_code)]
    pub fn measure_runs(&self) -> Result<Vec<Measurement>> {
        let words = |cell: usize| self.words(cell, Some("--"));
        let parse = |cell: usize| parse_run(words(cell)).map_err(|error| self.place(error, cell));
        let on_spes = |cell: usize| move |builder: Builder| builder.spes(self.grid.spes_of(cell) as usize);
        // The last cell has the largest counts, so one that is too large is refused before any other work.
        let last = self.grid.cells() - 1;
        let largest = parse(last)?;
        let mut prepared: Vec<Prepared<'_>> = vec![largest.prepare()?];
        prepared[0].compile(on_spes(last)).map_err(|error| self.place(error, last))?;

        let mut numbers = BTreeMap::from([(words(last), 0)]);
        let (mut others, mut run_of_cell) = (Vec::new(), Vec::new());
        for cell in 0..=last {
            let number = *numbers.entry(words(cell)).or_insert(others.len() + 1);
            if number > others.len() {
                others.push(parse(cell)?);
            }
            run_of_cell.push(number);
        }
        prepared.extend(others.iter().map(Run::prepare).collect::<Result<Vec<_>>>()?);
        for (cell, &number) in run_of_cell[..last].iter().enumerate().rev() {
            prepared[number].compile(on_spes(cell)).map_err(|error| self.place(error, cell))?;
        }

        let batch = Batch::new(self.root, true)?;
        let folder = batch.scratch().to_owned();
        let run_cell = |cell: usize| {
            let outcome = prepared[run_of_cell[cell]].run(on_spes(cell), &Progress::default())?;
            let (report, rate) = (&outcome.report, outcome.rate());
            let figures = json!({
                "wall_seconds": report.wall_seconds,
                "model_seconds": report.model_seconds(),
                "prediction": report.prediction.as_ref().map(|prediction| json!({ "at_least": prediction.is_lower_bound() })),
                "bytes_moved": report.bytes_moved(),
                "rate": rate.map(|(rate, _)| rate),
                "rate_unit": rate.map(|(_, unit)| unit),
            });
            fs::write(figures_path(&folder, cell), figures.to_string())?;
            Ok(0)
        };
        let job = |job: u64| exit_status(run_cell(job as usize));
        // SAFETY: compiling has ended its threads, and neither a batch nor its bar starts any.
        self.measure(batch, &unsafe { Forker::new(&job, false) }, true)
    }

    /// `shows_warnings` passes on what the first run prints on standard error.
    fn measure(
        &self,
        mut batch: Batch,
        launcher: &dyn Launcher,
        shows_warnings: bool,
    ) -> Result<Vec<Measurement>> {
        let (count, folder) = (self.grid.cells(), batch.scratch().to_owned());
        let read = |cell: usize| {
            let figures = fs::read(figures_path(&folder, cell)).ok();
            figures.and_then(|bytes| parse_figures(&serde_json::from_slice(&bytes).ok()?)).ok_or_else(|| {
                let why = "the program wrote no report; it must take the run flags, by `Machine::from_args` or \
                           `RunFlags`, and run that machine";
                self.place(why.into(), cell)
            })
        };
        // Runs that measure this computer would slow each other down.
        let is_timed = |first: &Output| {
            let _ = stderr().write_all(if shows_warnings { &first.stderr } else { &[] });
            read(0).map(|first| first.model_seconds.is_some())
        };
        let bar = Bar::new("sweep");
        let failure =
            batch.run(launcher, count as u64, is_timed, &mut |done| bar.show(done, count as u64))?;
        drop(bar);
        if let Some(note) = batch.note_on_files("run") {
            let _ = writeln!(stderr(), "{note}");
        }
        match failure {
            Some((cell, output)) => Err(self.place(error_of(&output), cell as usize)),
            None => (0..count).map(read).collect(),
        }
    }

    fn place(&self, error: Error, cell: usize) -> Error {
        error.context(format!("with {}", self.grid.flags(cell)))
    }
}

fn figures_path(folder: &Path, cell: usize) -> PathBuf {
    folder.join(format!("{cell}.json"))
}

fn parse_figures(figures: &Value) -> Option<Measurement> {
    Some(Measurement {
        wall_seconds: figures["wall_seconds"].as_f64()?,
        model_seconds: figures["model_seconds"].as_f64(),
        is_lower_bound: figures["prediction"]["at_least"] == true,
        bytes_moved: figures["bytes_moved"].as_u64()?,
        rate: figures["rate"].as_f64().zip(figures["rate_unit"].as_str().map(String::from)),
    })
}

fn without_label(text: &str) -> &str {
    ["error: ", "Error: "].iter().fold(text.trim(), |text, label| text.strip_prefix(label).unwrap_or(text))
}

fn parse_run(words: Vec<OsString>) -> Result<Run> {
    let command = Run::augment_args(clap::Command::new("run").no_binary_name(true));
    let run = command.try_get_matches_from(words).and_then(|matches| Run::from_arg_matches(&matches));
    run.map_err(|error| usage(without_label(error.to_string().lines().next().unwrap_or_default())))
}

fn error_of(Output { status, stdout, stderr }: &Output) -> Error {
    let printed = String::from_utf8_lossy(if stderr.is_empty() { stdout } else { stderr });
    let mut lines = vec![without_label(&printed).to_owned()];
    lines.extend(note_on_death(*status));
    if printed.contains("unexpected argument '--spes'") {
        lines.push(
            "A sweep needs a program that takes the run flags, by `Machine::from_args` or `RunFlags`.".into(),
        );
    }
    lines.retain(|line| !line.is_empty());
    let message = if lines.is_empty() { format!("the program failed ({status})") } else { lines.join("\n") };
    Error::new(if status.code() == Some(2) { ErrorKind::Config } else { ErrorKind::Other }, message)
}
