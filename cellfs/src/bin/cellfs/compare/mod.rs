//! `cellfs compare`: the ways of building a coroutine, side by side on this computer.
//!
//! Each experiment describes its work as [`Table`]s. Only `table.rs` decides how work is measured, so every
//! contender is treated alike.

mod chains;
mod charts;
mod counters;
mod creation;
mod host;
mod memory;
mod programs;
mod report;
mod state_machine;
mod table;
mod threads;

use crate::progress::with_bar;
use cellfs::internal::{check_output_paths, write_whole_file};
use cellfs::{Error, Result};
use clap::{Args, ValueEnum};
use host::Host;
use std::path::{Path, PathBuf};
use table::{Method, Scale, Table};

#[derive(Args)]
pub struct Compare {
    /// What to run [default: everything]
    #[arg(value_name = "EXPERIMENT")]
    experiments: Vec<Experiment>,
    /// Use the papers' sizes. The counters then take hours
    #[arg(long)]
    full: bool,
    /// Use sizes that only show that everything works
    #[arg(long, conflicts_with = "full")]
    tiny: bool,
    /// Samples of each figure, after the warm-up
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=1000))]
    repetitions: u32,
    /// Write every sample and a description of this computer as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write an SVG chart of each table into this directory, which is made if need be
    #[arg(long, value_name = "DIR")]
    charts: Option<PathBuf>,
    /// How the memory experiment starts a fresh process for each sample.
    #[arg(long, hide = true, num_args = 2, exclusive = true)]
    memory_probe: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// Tijben's ascending and descending counters, with and without printing
    Counters,
    /// The built-in CellFS programs on each backend
    Programs,
    /// Morgenstern's state machine against the same steps as a coroutine, in time and memory
    StateMachine,
    /// Wang et al.'s experiment A: tasks take turns at a shared counter
    CounterChain,
    /// Wang et al.'s experiment B: tasks pass bytes down a chain of pipes
    PipeChain,
    /// The time to create, run and join a coroutine
    Creation,
    /// The memory of a suspended coroutine
    Memory,
    /// Gong et al.'s M:N threads against the system's: creation and yielding
    Threads,
}

impl Experiment {
    fn name(self) -> String {
        self.to_possible_value().expect("none is skipped").get_name().into()
    }

    fn tables(self, scale: Scale) -> Vec<Table> {
        match self {
            Self::Counters => counters::tables(scale),
            Self::Programs => programs::tables(scale),
            Self::StateMachine => state_machine::tables(scale),
            Self::CounterChain => chains::counter::tables(scale),
            Self::PipeChain => chains::pipe::tables(scale),
            Self::Creation => creation::tables(scale),
            Self::Memory => memory::tables(scale),
            Self::Threads => threads::tables(scale),
        }
    }
}

impl Compare {
    pub fn execute(self) -> Result<()> {
        if let [contender, count] = &self.memory_probe[..] {
            return memory::probe(contender, count);
        }
        let scale = match self {
            Self { full: true, .. } => Scale::Full,
            Self { tiny: true, .. } => Scale::Tiny,
            _ => Scale::Default,
        };
        let chosen =
            |experiment: &&Experiment| self.experiments.is_empty() || self.experiments.contains(experiment);
        let mut tables = Vec::new();
        for experiment in Experiment::value_variants().iter().filter(chosen) {
            tables.extend(experiment.tables(scale).into_iter().map(|table| (experiment.name(), table)));
        }
        self.check_outputs(&tables)?;

        let (host, method) = (Host::describe(), Method { scale, repetitions: self.repetitions });
        crate::print(report::heading(&host, method))?;
        let count = tables.len();
        for (index, (_, table)) in tables.iter_mut().enumerate() {
            let label = format!("{} ({} of {count})", table.id, index + 1);
            with_bar(&label, |progress| table.measure(method, progress))?;
            crate::print(report::text(table))?;
        }

        if let Some(path) = &self.json {
            write_whole_file(path, |file| writeln!(file, "{:#}", report::json(&host, method, &tables)))?;
        }
        if let Some(directory) = &self.charts {
            for (_, table) in &tables {
                let svg = charts::svg(table)?;
                write_whole_file(&chart_path(directory, table), |file| file.write_all(svg.as_bytes()))?;
            }
        }
        Ok(())
    }

    /// Finds a bad path now, not after the measurements.
    fn check_outputs(&self, tables: &[(String, Table)]) -> Result<()> {
        let mut paths = Vec::new();
        if let Some(directory) = &self.charts {
            let context = format!("make the directory {} for --charts", directory.display());
            std::fs::create_dir_all(directory).map_err(|error| Error::from(error).context(context))?;
            paths.extend(tables.iter().map(|(_, table)| chart_path(directory, table)));
        }
        check_output_paths(paths.iter().chain(&self.json))
    }
}

fn chart_path(directory: &Path, table: &Table) -> PathBuf {
    directory.join(format!("{}.svg", table.id))
}
