//! A student's file, built among the lab's own files and run on the lab's data.

use super::data::Data;
use super::folder::{self, Lab, Language, about};
use super::process;
use crate::new::library;
use cellfs::Result;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};
use tempfile::TempDir;

const PACKAGE: &str = "cellfs-lab";
const BUILD_LIMIT: Duration = Duration::from_secs(1800);
const RUN_SECONDS: u64 = 60;
/// Beyond the run's own limit, which lists what each coroutine was doing. It also covers compiling C.
const GRACE_SECONDS: u64 = 60;

/// The one file that is a student's work.
pub struct Submission {
    pub language: Language,
    pub source: Vec<u8>,
}

pub struct Program<'a> {
    lab: &'a Lab,
    language: Language,
    folder: TempDir,
}

/// What one run left.
pub struct Run {
    /// Why it failed, if it did.
    pub complaint: Option<String>,
    /// Its JSON report, or null.
    pub report: Value,
    /// The answers, which only a good run has.
    pub answers: BTreeMap<String, Vec<u8>>,
}

impl<'a> Program<'a> {
    /// The inner error is the Rust compiler's complaint. C is compiled by its first run.
    pub fn build(lab: &'a Lab, submission: &Submission) -> Result<Result<Self, String>> {
        let language = submission.language;
        let program = Self { lab, language, folder: TempDir::new()? };
        let mut sources = lab.sources(language);
        sources.insert(language.student_file().into(), submission.source.clone());
        folder::write(&sources, program.folder.path())?;
        fs::create_dir(program.path("root"))?;
        Ok(match language {
            Language::C => Ok(program),
            Language::Rust => build_rust(&sources, &program.path(PACKAGE))?.map(|()| program),
        })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The command that runs it on `data`. C is compiled from `c_source`, which its messages will name.
    pub fn command(&self, data: &Data, c_source: &Path) -> Result<Command> {
        let mut command = match self.language {
            Language::Rust => Command::new(self.path(PACKAGE)),
            Language::C => Command::new(env::current_exe()?),
        };
        if self.language == Language::C {
            // What a C program declares is ignored, so it cannot make its computing free.
            command.arg("run").arg(c_source).arg("-I").arg(self.folder.path()).args(["--cost", "counted"]);
        }
        command.arg("--root").arg(self.path("root")).args(["--spes", &self.lab.manifest.spes.to_string()]);
        command.args(&self.lab.demands(self.language)?.flags);
        for (name, bytes) in &data.before {
            let path = self.path(&format!("{name}.in"));
            fs::write(&path, bytes).map_err(about("write", &path))?;
            command.arg(format!("--load={name}={}", path.display()));
        }
        Ok(command)
    }

    pub fn run(&self, data: &Data, flags: &[&str]) -> Result<Run> {
        let outputs = TempDir::new_in(self.folder.path())?;
        let output = |name: &str| outputs.path().join(name);
        let mut command = self.command(data, self.language.student_file())?;
        command.current_dir(self.folder.path()).args(flags).arg(format!("--timeout={RUN_SECONDS}"));
        command.arg("--json").arg(output("report.json")).env_remove("RUST_BACKTRACE");
        command.args(data.expected.keys().map(|name| format!("--save={name}={}", output(name).display())));
        let outcome = process::finish(&mut command, Duration::from_secs(RUN_SECONDS + GRACE_SECONDS))?;

        let report = fs::read_to_string(output("report.failed.json"))
            .or_else(|_| fs::read_to_string(output("report.json")));
        let report = report.ok().and_then(|text| serde_json::from_str(&self.without_folders(&text)).ok());
        let answers =
            data.expected.keys().filter_map(|name| Some((name.clone(), fs::read(output(name)).ok()?)));
        let silent = || report.is_none().then(|| "it ended without a report".into());
        // The run tells where it left its report, which is gone by the time that a student could look.
        let own_name = outputs.path().file_name().unwrap_or_default().to_string_lossy();
        let tidy = |text: String| {
            let lines: Vec<_> = text.lines().filter(|line| !line.contains(&*own_name)).collect();
            self.without_folders(&lines.join("\n"))
        };
        Ok(Run {
            complaint: outcome.err().map(tidy).or_else(silent),
            report: report.unwrap_or_default(),
            answers: answers.collect(),
        })
    }

    /// Our folders differ between runs and computers, and a grade must not.
    fn without_folders(&self, text: &str) -> String {
        let project = target_folder().map(|target| target.join(PACKAGE));
        let folders = project.into_iter().chain([self.folder.path().into()]);
        let spellings = folders.flat_map(|folder| folder.canonicalize().into_iter().chain([folder]));
        spellings.fold(text.into(), |text, folder| text.replace(&format!("{}/", folder.display()), ""))
    }
}

/// All labs are built in one place, so that the library is compiled only once.
fn build_rust(sources: &folder::Files, executable: &Path) -> Result<Result<(), String>> {
    let target = target_folder()?;
    let project = target.join(PACKAGE);
    let is_first = !project.exists();
    fs::create_dir_all(&project).map_err(about("make the folder", &project))?;
    let turn = fs::File::create(project.join("turn"))?;
    turn.lock()?;
    if is_first {
        eprintln!("Building the library in {}. That is needed once, and takes a minute.", target.display());
    }

    if project.join("src").exists() {
        fs::remove_dir_all(project.join("src"))?;
    }
    folder::write(sources, &project)?;
    library::manifest(PACKAGE, &project)?;
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(["build", "--quiet", "--color=never", "--target-dir"]).arg(&target).current_dir(&project);
    let outcome = process::finish(&mut cargo, BUILD_LIMIT)?;
    if outcome.is_ok() {
        let built = target.join("debug").join(PACKAGE);
        fs::copy(&built, executable).map_err(about("copy", &built))?;
    }
    Ok(outcome)
}

fn target_folder() -> Result<PathBuf> {
    let variable = |name: &str| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let caches = || variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
    let folder = variable("CARGO_TARGET_DIR").or_else(|| Some(caches()?.join("cellfs/labs")));
    Ok(std::path::absolute(
        folder.ok_or("there is no folder to build Rust in; set HOME or CARGO_TARGET_DIR")?,
    )?)
}
