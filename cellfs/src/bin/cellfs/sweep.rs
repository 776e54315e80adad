//! `cellfs sweep`: one program over a grid of SPEs and coroutines.

use crate::chart::LineChart;
use crate::programs::{Progress, Workers};
use crate::progress::with_bar;
use crate::run::{Choice, Program};
use crate::{print, usage};
use cellfs::internal::{check_output_paths, output_paths, write_whole_file};
use cellfs::{Result, RunFlags};
use clap::{Arg, Args};
use std::fmt::Write as _;
use std::path::PathBuf;

const HEADING: &str = "Sweep";
const LARGEST: usize = 4096;

#[derive(Args)]
#[command(mut_arg("spes", |flag| take_over(flag, "spes-of-one-run")))]
#[command(mut_args(refuse_single_run_flag))]
pub struct Sweep {
    #[command(flatten)]
    choice: Choice,
    /// SPE counts, such as 1-8 or 1,2,4,8
    #[arg(long = "spes", value_name = "LIST", default_value = "1-8", value_parser = parse_list, help_heading = HEADING)]
    spe_counts: List,
    /// Workers on each SPE [default: 1-7]. A C program is handed each as its -a number
    #[arg(long, value_name = "LIST", value_parser = parse_list, help_heading = HEADING)]
    coroutines: Option<List>,
    /// Write each run as a row of CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    csv: Option<PathBuf>,
    /// Write the table as a chart
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    svg: Option<PathBuf>,
    #[command(flatten)]
    flags: RunFlags,
}

/// Moves a run flag out of the way of the sweep's own flag of that name.
fn take_over(flag: Arg, unused_name: &'static str) -> Arg {
    flag.long(unused_name).hide(true)
}

fn refuse_single_run_flag(flag: Arg) -> Arg {
    const WHY: &str = "this flag is for a single `cellfs run`; a sweep writes --csv and --svg";
    match flag.get_id().as_str() {
        "json" | "trace" | "html" => flag.hide(true).value_parser(|_: &str| Err::<PathBuf, _>(WHY)),
        "listen" => flag.hide(true).value_parser(|_: &str| Err::<String, _>(WHY)),
        "save" | "allow_remote" | "for_mount" | "no_polling" => flag.hide(true),
        _ => flag,
    }
}

#[derive(Clone)]
struct List(Vec<usize>);

fn parse_list(text: &str) -> Result<List, String> {
    let number = |text: &str| text.trim().parse().ok().filter(|number| (1..=LARGEST).contains(number));
    let mut numbers = std::collections::BTreeSet::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        match (number(first), number(last)) {
            (Some(first), Some(last)) if first <= last => numbers.extend(first..=last),
            _ => {
                return Err(format!(
                    "expected numbers from 1 to {LARGEST} or rising ranges of them, such as 1-8 or 1,2,4"
                ));
            }
        }
    }
    Ok(List(numbers.into_iter().collect()))
}

/// One run of the grid.
struct Cell {
    spes: usize,
    /// `None` for a C program that was left to itself.
    coroutines: Option<usize>,
    wall_seconds: f64,
    model_seconds: Option<f64>,
    bytes_moved: u64,
    /// The program's rate, or its time if it has no measure of work.
    value: f64,
    unit: &'static str,
}

impl Sweep {
    pub fn execute(self) -> Result<()> {
        check_output_paths(self.csv.iter().chain(&self.svg).chain(self.choice.output_path()))?;
        if output_paths(&self.flags).next().is_some() {
            return Err(usage("--save is for a single `cellfs run`; a sweep writes --csv and --svg"));
        }
        let program = self.choice.prepare()?;
        let columns: Vec<Option<usize>> = match (&self.coroutines, &program) {
            (Some(List(counts)), _) => counts.iter().copied().map(Some).collect(),
            (None, Program::C(_)) => vec![None],
            (None, Program::BuiltIn(..)) => (1..=7).map(Some).collect(),
        };
        // Refuse a count that is too large before running the smaller ones.
        let most = self.spe_counts.0.last().copied().ok_or_else(|| usage("--spes lists nothing"))?;
        self.flags.machine_with(|builder| builder.spes(most))?;

        let grid =
            || self.spe_counts.0.iter().flat_map(|&spes| columns.iter().map(move |&column| (spes, column)));
        let cells = with_bar("sweep", |progress| {
            progress.start(grid().count() as u64);
            let measure = |(spes, coroutines)| {
                self.measure(&program, spes, coroutines).inspect(|_| progress.advance(1))
            };
            grid().map(measure).collect::<Result<Vec<Cell>>>()
        })?;

        let place = if cells[0].model_seconds.is_some() { "predicted on a Cell" } else { "on this computer" };
        let title =
            format!("{}: {} {place}", self.choice.name().replace(char::is_control, " "), cells[0].unit);
        print(format_args!("{title}\n{}", table(&cells, &columns)))?;
        if let Some(path) = &self.csv {
            write_whole_file(path, |file| file.write_all(csv(&cells).as_bytes()))?;
        }
        if let Some(path) = &self.svg {
            let line = |&column: &Option<usize>| {
                let points = cells.iter().filter(|cell| cell.coroutines == column);
                (column_name(column), points.map(|cell| (cell.spes as u64, cell.value)).collect())
            };
            let lines = columns.iter().map(line).collect();
            let svg = LineChart { title: &title, x_label: "SPEs", y_label: cells[0].unit, lines }.svg()?;
            write_whole_file(path, |file| file.write_all(svg.as_bytes()))?;
        }
        Ok(())
    }

    fn measure(&self, program: &Program<'_>, spes: usize, coroutines: Option<usize>) -> Result<Cell> {
        let machine = self.flags.machine_with(|builder| {
            // Standard output is the table's.
            let builder = builder.spes(spes).stdout(std::io::sink());
            match coroutines {
                Some(count) => builder.arg(count as u64),
                None => builder,
            }
        })?;
        let workers = Workers { per_spe: coroutines.unwrap_or(1), progress: Progress::default() };
        let place = || {
            format!(
                "with --spes {spes}{}",
                coroutines.map_or(String::new(), |n| format!(" --coroutines {n}"))
            )
        };
        let outcome = program.run(&machine, &workers).map_err(|error| error.context(place()))?;
        let (value, unit) = outcome.rate().unwrap_or((outcome.seconds() * 1e3, "ms"));
        let report = outcome.report;
        let (wall_seconds, model_seconds, bytes_moved) =
            (report.wall_seconds, report.model_seconds(), report.bytes_moved());
        Ok(Cell { spes, coroutines, wall_seconds, model_seconds, bytes_moved, value, unit })
    }
}

fn column_name(coroutines: Option<usize>) -> String {
    match coroutines {
        None => "program".into(),
        Some(1) => "1 coroutine".into(),
        Some(count) => format!("{count} coroutines"),
    }
}

fn table(cells: &[Cell], columns: &[Option<usize>]) -> String {
    let smallest = cells.iter().map(|cell| cell.value).fold(f64::MAX, f64::min);
    let decimals = if smallest < 1.0 { 4 } else { 2 };
    let mut table = String::from("SPEs");
    for (index, &column) in columns.iter().enumerate() {
        let name =
            column.filter(|_| index > 0).map_or_else(|| column_name(column), |count| count.to_string());
        let _ = write!(table, " {name:>0$}", if index == 0 { 13 } else { 8 });
    }
    for row in cells.chunks(columns.len()) {
        let _ = write!(table, "\n{:>4}     ", row[0].spes);
        row.iter().for_each(|cell| table += &format!(" {:>8.decimals$}", cell.value));
    }
    table + "\n"
}

fn csv(cells: &[Cell]) -> String {
    let row = |cell: &Cell| {
        let coroutines = cell.coroutines.map_or(String::new(), |count| count.to_string());
        let model = cell.model_seconds.map_or(String::new(), |seconds| seconds.to_string());
        let Cell { spes, wall_seconds, bytes_moved, value, unit, .. } = cell;
        format!("{spes},{coroutines},{wall_seconds},{model},{bytes_moved},{value},{unit},1\n")
    };
    "spes,coroutines,wall_seconds,model_seconds,bytes_moved,value,unit,schema\n".to_owned()
        + &cells.iter().map(row).collect::<String>()
}
