//! `cellfs sweep`: one program over a grid of SPE counts and other settings.

mod given;
mod grid;
mod measure;
mod results;

use crate::run::Choice;
use crate::{executable, print, usage};
use cellfs::internal::{CommandFlags, check_output_paths, write_whole_file, writes_outputs};
use cellfs::{Model, Result, RunFlags};
use clap::{Arg, Args, Command};
use given::{Given, Matches, with_spes};
use grid::{Axis, COROUTINES, Counts, Grid, Values, parse_counts, parse_values, parse_varied};
use measure::Cells;
use results::Results;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};

const HEADING: &str = "Sweep";
const MOST_CELLS: usize = 1 << 16;
/// The run flags that make sense only for one run.
const SINGLE_RUN_FLAGS: [&str; 8] =
    ["json", "trace", "html", "save", "listen", "allow-remote", "for-mount", "no-polling"];

#[derive(Args)]
#[command(mut_args(adapt_run_flag))]
pub struct Sweep {
    #[command(flatten)]
    matches: Matches, // first, before the others take their values away
    #[command(flatten)]
    choice: Choice,
    /// SPE counts, such as 1-8 or 1,2,4,8 [default: from 1 to all]
    #[arg(long = "spes", value_name = "LIST", value_parser = parse_counts, help_heading = HEADING)]
    spe_counts: Option<Counts>,
    /// Workers on each SPE [default for a built-in program: 1-7]. A program without this flag gets each as its -a
    #[arg(long, value_name = "LIST", value_parser = parse_counts, help_heading = HEADING)]
    coroutines: Option<Counts>,
    /// The number handed to the program, or several to try
    #[arg(short = 'a', long = "arg", value_name = "LIST", value_parser = parse_values, help_heading = HEADING)]
    arguments: Option<Values>,
    /// Try each value of a flag, macro or model parameter, as in --block=1K,4K or -DTILE=16,32 or memory-gbps=10,20
    #[arg(long, value_name = "NAME=LIST", allow_hyphen_values = true, value_parser = parse_varied, help_heading = HEADING)]
    vary: Vec<(String, Values)>,
    /// Write each run as a row of CSV
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    csv: Option<PathBuf>,
    /// Write the table as a chart
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    svg: Option<PathBuf>,
    #[command(flatten)]
    flags: RunFlags,
}

fn adapt_run_flag(flag: Arg) -> Arg {
    match flag.get_id().as_str() {
        // These two make way for the sweep's own flags of the same names.
        "spes" => flag.long("spes-of-one-run").hide(true),
        "arg" => flag.long("arg-of-one-run").short(None).hide(true),
        "words" => flag.help("What `cellfs run` takes, or an executable that takes the run flags"),
        "others" => {
            flag.value_name("FLAGS").help("Any other flags for the C compiler, or for the executable")
        }
        _ if flag.get_long().is_some_and(|name| SINGLE_RUN_FLAGS.contains(&name)) => flag.hide(true),
        _ => flag,
    }
}

/// Whether `executable` lists `flag` in its help.
fn has_flag(executable: &Path, flag: &str) -> bool {
    let help = std::process::Command::new(executable).arg("--help").output().map(|output| output.stdout);
    String::from_utf8_lossy(&help.unwrap_or_default()).split([' ', '=', '\n']).any(|word| word == flag)
}

impl Sweep {
    pub fn execute(self) -> Result<u8> {
        let mut command = Self::augment_args(Command::new("sweep").disable_help_flag(true));
        command.build();
        let mut given = Given::new(&self.matches, &command, HEADING);
        let executable =
            Some(self.choice.first_word()).filter(|_| !self.choice.is_built_in()).and_then(executable::find);
        let grid = self.grid(&command, executable.as_deref(), &mut given)?;

        let outputs = || self.csv.iter().chain(&self.svg);
        check_output_paths(outputs().chain(self.choice.output_path()))?;
        // A name with `{spes}` in it is another for each run.
        if !given.flags.iter().any(|word| with_spes(word, 1) != *word) {
            self.flags.check_loads_repeat()?;
        }
        if let Some(search) = self.flags.seed_search() {
            return search.with_outputs(outputs().next().is_some()).run_this_executable();
        }
        let cells = Cells { grid: &grid, given: &given, root: self.flags.root() };
        let cells =
            executable.map_or_else(|| cells.measure_runs(), |path| cells.measure_executable(&path))?;

        let results = Results { program: self.choice.name(), grid: &grid, cells };
        print(&results)?;
        for name in results.idle_axes() {
            let _ =
                writeln!(stderr(), "note: {name} made no difference to any time; does the program use it?");
        }
        if let Some(path) = self.csv.as_ref().filter(|_| writes_outputs()) {
            write_whole_file(path, |file| file.write_all(results.csv().as_bytes()))?;
        }
        if let Some(path) = self.svg.as_ref().filter(|_| writes_outputs()) {
            let svg = results.svg()?;
            write_whole_file(path, |file| file.write_all(svg.as_bytes()))?;
        }
        Ok(0)
    }

    /// A single `-a` is no axis, and goes into `given`.
    fn grid(&self, command: &Command, executable: Option<&Path>, given: &mut Given) -> Result<Grid> {
        let mut axes = Vec::new();
        let default = (self.choice.is_built_in() && self.vary.is_empty()).then(|| Counts((1..=7).collect()));
        if let Some(Counts(counts)) = self.coroutines.clone().or(default) {
            let takes_it =
                executable.map_or(self.choice.is_built_in(), |path| has_flag(path, "--coroutines"));
            let counts = counts.iter().map(u64::to_string).collect();
            axes.push(Axis {
                name: COROUTINES.into(),
                ..Axis::new(if takes_it { "--coroutines" } else { "-a" }, counts)
            });
        }
        match self.arguments.clone() {
            Some(Values(values)) if values.len() == 1 => {
                given.flags.push(format!("--arg={}", values[0]).into())
            }
            Some(Values(values)) => axes.push(Axis::new("-a", values)),
            None => {}
        }
        let compiles = executable.is_none() && !self.choice.is_built_in();
        for (name, Values(values)) in self.vary.clone() {
            axes.push(Axis::new(&flag_called(name, command, compiles), values));
        }
        check_flags(&axes, given)?;

        let most = self.flags.bare_machine(|builder| builder)?.spes() as u64;
        let spes = self.spe_counts.clone().map_or((1..=most).collect(), |Counts(counts)| counts);
        // Refuse a count that is too large before running the smaller ones.
        self.flags.bare_machine(|builder| builder.spes(spes[spes.len() - 1] as usize))?;
        let grid = Grid { spes, axes };
        if grid.cells() > MOST_CELLS {
            return Err(usage(format!("a sweep has at most {MOST_CELLS} runs; list fewer values")));
        }
        Ok(grid)
    }
}

/// The flag that `--vary` means by `name`, which may lack its dashes.
fn flag_called(name: String, command: &Command, compiles: bool) -> String {
    let is_known = || command.get_arguments().any(|flag| flag.get_long() == Some(&name));
    match &*name {
        "a" | "arg" | "--arg" => "-a".into(),
        _ if name.starts_with('-') => name,
        _ if Model::default().set(&name, 1.0).is_ok() => format!("--model={name}"),
        _ if compiles && !is_known() => format!("-D{name}"),
        _ => format!("--{name}"),
    }
}

/// Refuses a flag that is set in two ways, since one would win in silence, and one that is not for sweeps.
fn check_flags(axes: &[Axis], given: &Given) -> Result<()> {
    let mut words: Vec<String> =
        given.flags.iter().chain(&given.rest).map(|word| word.to_string_lossy().into()).collect();
    for axis in axes {
        if words.iter().any(|word| axis.is_set_by(word)) || axis.prefix == "--spes=" {
            let flag = axis.prefix.trim_end_matches('=');
            return Err(usage(match flag {
                "--spes" => "give the counts of SPEs with --spes itself, as in --spes 1,2,4".into(),
                "--arg" if axes[0].name == COROUTINES && axes[0].prefix == axis.prefix => {
                    "this program gets --coroutines as its -a, so it cannot have another -a; leave one out, or \
                     vary a flag or macro of its own, as in --vary WORKERS=1-4"
                        .into()
                }
                _ => format!("{flag} is given twice; give all its values in one --vary"),
            }));
        }
        words.push(axis.prefix.clone());
    }
    let is_given =
        |name: &&str| words.iter().any(|word| word.split('=').next() == Some(&format!("--{name}")));
    match SINGLE_RUN_FLAGS.into_iter().find(is_given) {
        Some(name) => {
            Err(usage(format!("--{name} is for a single `cellfs run`; a sweep writes --csv and --svg")))
        }
        None => Ok(()),
    }
}
