//! C programs on the command line: for `run` and `sweep`, and the commands `build` and `headers`.

use crate::usage;
use cellfs::c::{self, Cost, LIBSPU, Program, Variant};
use cellfs::internal::check_output_path;
use cellfs::{Machine, Report, Result};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueHint};
use std::alloc::System;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

#[global_allocator]
static ALLOCATOR: c::CrashProof<System> = c::CrashProof(System);

const HEADING: &str = "C compiler ($CC, or cc)";

/// Separates the sources of one SPE's program from the next one's.
const SEPARATOR: &str = ":";

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(about = None)]
pub struct CompilerFlags {
    /// Look for headers here
    #[arg(short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = HEADING)]
    include: Vec<OsString>,
    /// Define a macro. -U, -O, -g, -w, -W, -f, -m, -std=, -L and -l pass through as well
    #[arg(short = 'D', value_name = "NAME[=VALUE]", help_heading = HEADING)]
    define: Vec<OsString>,
    #[arg(short = 'U', hide = true)]
    undefine: Vec<OsString>,
    #[arg(short = 'O', hide = true)]
    optimize: Vec<OsString>,
    #[arg(short = 'g', hide = true)]
    debug_info: bool,
    #[arg(short = 'w', hide = true)]
    no_warnings: bool,
    #[arg(short = 'W', hide = true)]
    warning: Vec<OsString>,
    #[arg(short = 'f', hide = true)]
    feature: Vec<OsString>,
    #[arg(short = 'm', hide = true)]
    target_option: Vec<OsString>,
    #[arg(short = 's', value_name = "td=NAME", hide = true, value_parser = parse_standard)]
    standard: Vec<OsString>,
    #[arg(short = 'L', hide = true)]
    library_folder: Vec<OsString>,
    #[arg(short = 'l', hide = true)]
    library: Vec<OsString>,
    /// Any other flags for the C compiler
    #[arg(last = true, value_name = "CFLAGS")]
    others: Vec<OsString>,
}

/// To clap, `-std=c99` is the flag `-s` with a value.
fn parse_standard(text: &str) -> Result<OsString, &'static str> {
    text.starts_with("td=").then(|| text.into()).ok_or("there is no flag -s; did you mean --spes, or -std=?")
}

impl CompilerFlags {
    pub fn words(&self) -> Vec<OsString> {
        let with_values = [
            ("-I", &self.include),
            ("-D", &self.define),
            ("-U", &self.undefine),
            ("-O", &self.optimize),
            ("-W", &self.warning),
            ("-f", &self.feature),
            ("-m", &self.target_option),
            ("-s", &self.standard),
            ("-L", &self.library_folder),
            ("-l", &self.library),
            ("", &self.others),
        ];
        let switches = [("-g", self.debug_info), ("-w", self.no_warnings)];
        let mut words: Vec<OsString> =
            switches.iter().filter(|(_, on)| *on).map(|(flag, _)| flag.into()).collect();
        for (flag, values) in with_values {
            let values = values.iter().filter(|value| !value.is_empty());
            words.extend(values.map(|value| [flag.as_ref(), value.as_os_str()].into_iter().collect()));
        }
        words
    }
}

/// Whether `--spes` is on the command line, which its value cannot tell. It adds no flag.
#[derive(Clone, Copy)]
pub struct SpesGiven(bool);

impl FromArgMatches for SpesGiven {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.value_source("spes") == Some(ValueSource::CommandLine)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| self.0 |= given.0)
    }
}

impl Args for SpesGiven {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

fn is_for_compiler(path: &Path) -> bool {
    path.extension().is_some_and(|extension| ["c", "C", "o", "a"].iter().any(|known| extension == *known))
}

/// C programs, ready to run any number of times: one for each SPE, and the last for all that remain.
pub struct CProgram(Vec<Program>);

impl CProgram {
    /// Finds or reads what `words` name. Sources that stand together make one program.
    pub fn prepare(words: &[String], flags: &CompilerFlags, cost: Option<Cost>) -> Result<Self> {
        let groups: Vec<Vec<PathBuf>> = words
            .split(|word| word == SEPARATOR)
            .map(|group| group.iter().map(PathBuf::from).collect())
            .collect();
        if groups.iter().any(Vec::is_empty) {
            return Err(usage(format!("`{SEPARATOR}` must stand between two programs")));
        }
        if *flags != CompilerFlags::default() && !groups.iter().flatten().any(|path| is_for_compiler(path)) {
            return Err(usage(format!(
                "{} is no C source, so it takes no flags for the C compiler",
                words[0]
            )));
        }
        let programs =
            groups.iter().flat_map(|group| group.chunk_by(|a, b| is_for_compiler(a) && is_for_compiler(b)));
        let prepare = |paths: &[PathBuf]| match is_for_compiler(&paths[0]) {
            true => Program::from_sources(LIBSPU, paths, &flags.words()),
            false => Program::read(LIBSPU, &paths[0]),
        };
        programs.map(|paths| Ok(prepare(paths)?.with_cost(cost))).collect::<Result<_>>().map(Self)
    }

    /// Does now whatever compiling a run in `variant` would do.
    pub fn compile(&self, variant: Variant) -> Result<()> {
        self.0.iter().try_for_each(|program| program.prepare(variant))
    }

    /// Several programs get one SPE each, unless `--spes` says otherwise.
    pub fn spes(&self, given: SpesGiven) -> Option<usize> {
        Some(self.0.len()).filter(|&count| count > 1 && !given.0)
    }

    #[allow(unsafe_code)]
    pub fn run(&self, machine: &Machine) -> Result<Report> {
        // SAFETY: the user asked for this native code to be run, and answers for it.
        unsafe { c::run(machine, &self.0) }
    }
}

#[derive(Args)]
pub struct Build {
    /// The C sources of one program
    #[arg(value_name = "SOURCE", required = true, value_hint = ValueHint::FilePath)]
    sources: Vec<PathBuf>,
    /// Where to write it [default: the first source's name, with .so for .c]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    compiler: CompilerFlags,
}

impl Build {
    pub fn execute(self) -> Result<()> {
        if let Some(other) = self.sources.iter().find(|source| !is_for_compiler(source)) {
            return Err(usage(format!(
                "{} is no C source; their names end in .c, .o or .a",
                other.display()
            )));
        }
        let default = || Path::new(self.sources[0].file_name().unwrap_or_default()).with_extension("so");
        let out = self.out.clone().unwrap_or_else(default);
        let is_source = |path: &Path| is_for_compiler(path) || path.extension().is_some_and(|end| end == "h");
        if is_source(&out) || out.canonicalize().is_ok_and(|target| is_source(&target)) {
            return Err(usage(format!("{} is the name of a source; give -o another", out.display())));
        }
        check_output_path(&out)?;
        Program::from_sources(LIBSPU, &self.sources, &self.compiler.words())?.write(&out)?;
        let _ = writeln!(std::io::stderr(), "Wrote {}, for `cellfs run`.", out.display());
        Ok(())
    }
}

#[derive(Args)]
pub struct Headers {
    /// The folder to write them in
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
}

impl Headers {
    pub fn execute(self) -> Result<()> {
        c::write_headers(&self.folder)?;
        let makefile = self.folder.join("cellfs.mk");
        let _ =
            writeln!(std::io::stderr(), "Wrote the headers. For the flags, include {}.", makefile.display());
        Ok(())
    }
}
