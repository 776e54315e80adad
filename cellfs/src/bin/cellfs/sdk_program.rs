//! Programs for IBM's Cell SDK on the command line, for `run` and `sweep`.

use crate::usage;
use cellfs::c::{Cost, sdk};
use cellfs::{Machine, Report, Result};
use clap::Args;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

const HEADING: &str = "Programs for IBM's Cell SDK";

#[derive(Args)]
#[command(about = None)]
pub struct SdkFlags {
    /// The sources of an SPU's program, for the handle or image called NAME. Repeatable
    #[arg(long, value_name = "NAME=FILE[,FILE…]", value_parser = parse_spu, help_heading = HEADING)]
    spu: Vec<(String, Vec<PathBuf>)>,
    /// One argument for the PPE's main. Repeatable
    #[arg(long, value_name = "WORD", allow_hyphen_values = true, help_heading = HEADING)]
    argv: Vec<OsString>,
}

fn parse_spu(text: &str) -> Result<(String, Vec<PathBuf>), &'static str> {
    let is_whole = |(name, files): &(&str, &str)| !name.is_empty() && !files.split(',').any(str::is_empty);
    let (name, files) =
        text.split_once('=').filter(is_whole).ok_or("expected NAME=FILE, such as scale_spu=spu.c")?;
    Ok((name.into(), files.split(',').map(PathBuf::from).collect()))
}

impl SdkFlags {
    pub fn are_given(&self) -> bool {
        !self.spu.is_empty() || !self.argv.is_empty()
    }

    /// Whether `words` name such a program: a folder, or sources that use libspe.
    pub fn apply_to(&self, words: &[String]) -> bool {
        !self.spu.is_empty() || words.iter().map(Path::new).any(|path| path.is_dir() || sdk::is_for_ppu(path))
    }
}

pub struct SdkProgram<'a> {
    program: sdk::Program,
    arguments: &'a [OsString],
    /// That of the latest run.
    status: AtomicU8,
}

impl<'a> SdkProgram<'a> {
    pub fn prepare(
        words: &[String],
        flags: &'a SdkFlags,
        compiler_flags: &[OsString],
        cost: Option<Cost>,
    ) -> Result<Self> {
        let paths: Vec<PathBuf> = words.iter().map(PathBuf::from).collect();
        let is_repeated = |(index, (name, _)): &(usize, &(String, _))| {
            flags.spu[..*index].iter().any(|(other, _)| other == name)
        };
        if let Some((_, (name, _))) = flags.spu.iter().enumerate().find(is_repeated) {
            return Err(usage(format!(
                "--spu names {name} twice; put commas between the sources of one program"
            )));
        }
        let plan = match (paths.iter().find(|path| path.is_dir()), paths.len() + flags.spu.len()) {
            (None, _) => sdk::Plan::new(paths, flags.spu.clone()),
            (Some(folder), 1) => sdk::plan_for_folder(folder)?,
            (Some(folder), _) => {
                return Err(usage(format!(
                    "the folder {} stands alone; with --spu, name the PPE's sources instead",
                    folder.display()
                )));
            }
        };
        Ok(Self {
            program: sdk::Program::new(plan, compiler_flags, cost)?,
            arguments: &flags.argv,
            status: 0.into(),
        })
    }

    pub fn compile(&self, machine: &Machine) -> Result<()> {
        self.program.prepare(machine)
    }

    #[allow(unsafe_code)]
    pub fn run(&self, machine: &Machine) -> Result<Report> {
        // SAFETY: the user asked for this native code to be run, and answers for it.
        let ending = unsafe { self.program.run(machine, self.arguments) }?;
        self.status.store(ending.status, Relaxed);
        Ok(ending.report)
    }

    pub fn status(&self) -> u8 {
        self.status.load(Relaxed)
    }
}
