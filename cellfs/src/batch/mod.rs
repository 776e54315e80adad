//! Many runs of a program, in processes of their own, for `--seeds` and sweeps.
//!
//! The result is that of running them one after another, each from the same host files. The first runs
//! alone. If it changes no file, the rest run on all cores, where a run that fails or is about to change
//! a file only says where to go on alone. Between runs that are alone, changed files are put back.

mod lanes;
mod launcher;
mod survey;

pub use launcher::{Assignment, Launcher, Spawner};

use crate::interrupt::{self, Interrupts};
use crate::trial::{Trial, journal};
use crate::{Error, Result};
use lanes::Lanes;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Output};
use std::time::Instant;
use survey::Survey;

/// Numbered jobs, each a run of a program.
pub struct Batch {
    scratch: tempfile::TempDir,
    survey: Survey,
    _interrupts: Interrupts,
    /// This process's own part, if it is itself a job of another batch. That one then looks after the files.
    outer: Option<Trial>,
    /// The files that jobs have changed through their machines, and those of them that could not be put back.
    touched: BTreeSet<PathBuf>,
    lost: BTreeSet<PathBuf>,
    /// Whether any job came after the first, and so could have met what that one changed.
    ran_several: bool,
    /// A job that failed beside others, and for no known reason passed alone.
    pub unsteady: Option<u64>,
    /// Whether jobs write the files that their flags name.
    pub writes_outputs: bool,
}

impl Batch {
    /// A batch that watches the current directory and `root`.
    pub fn new(root: Option<&Path>, writes_outputs: bool) -> Result<Self> {
        let scratch = tempfile::Builder::new().prefix("cellfs-").tempdir().map_err(|error| {
            Error::from(format!("cannot make a temporary folder: {error}; set TMPDIR to a writable one"))
        })?;
        let roots: Vec<&Path> = root.into_iter().chain([Path::new(".")]).collect();
        let (survey, outer) = (Survey::of(&roots), Trial::current());
        let (touched, lost) = Default::default();
        let batch = Self {
            scratch,
            survey,
            _interrupts: Interrupts::catch_and_wake(),
            outer,
            touched,
            lost,
            ran_several: false,
            unsteady: None,
            writes_outputs,
        };
        fs::create_dir(batch.journal())?;
        Ok(batch)
    }

    /// A folder in which jobs may leave their results.
    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    fn journal(&self) -> PathBuf {
        self.scratch().join("journal")
    }

    /// Runs jobs 0 to `count`, and returns the lowest that fails, with its output. `may_share_cores` is
    /// asked once the first has passed, with what that printed.
    pub fn run(
        &mut self,
        launcher: &dyn Launcher,
        count: u64,
        may_share_cores: impl FnOnce(&Output) -> Result<bool>,
        show_done: &mut dyn FnMut(u64),
    ) -> Result<Option<(u64, Output)>> {
        let began = Instant::now();
        let first = self.run_alone(launcher, 0)?;
        if !first.status.success() {
            return Ok(Some((0, first)));
        }
        let (job_time, mut next) = (began.elapsed(), 1);
        let mut suspect = None;
        self.ran_several = count > 1;
        if may_share_cores(&first)?
            && self.outer.is_none()
            && self.touched.is_empty()
            && self.survey.changes().is_empty()
        {
            let trial = Trial { journal: None, writes_outputs: self.writes_outputs };
            suspect = lanes::lowest_failure(launcher, next..count, &trial, job_time, show_done)?;
            next = suspect.unwrap_or(count);
        }
        for job in next..count {
            show_done(job);
            let output = self.run_alone(launcher, job)?;
            if !output.status.success() {
                return Ok(Some((job, output)));
            }
            if suspect == Some(job) && self.touched.is_empty() {
                self.unsteady = suspect;
            }
        }
        Ok(None)
    }

    /// Runs one job, from the files that the batch started with.
    pub fn run_alone(&mut self, launcher: &dyn Launcher, job: u64) -> Result<Output> {
        self.put_files_back()?;
        let journal = self.outer.as_ref().map_or(Some(self.journal()), |outer| outer.journal.clone());
        let assignment = Assignment {
            jobs: job..job + 1,
            trial: Trial { journal, writes_outputs: self.writes_outputs },
            stdout: tempfile::tempfile()?,
            stderr: tempfile::tempfile()?,
            position: None,
        };
        let mut lanes = Lanes::default();
        lanes.start(launcher, assignment)?;
        let (Assignment { stdout, stderr, .. }, status, _) = lanes.next_to_end()?;
        self.end_if_interrupted();
        self.touched.extend(journal::entries(&self.journal())?.into_iter().map(|entry| entry.path));
        Ok(Output { status, stdout: contents(stdout)?, stderr: contents(stderr)? })
    }

    /// After Ctrl-C, leaves the files as the batch found them, and ends the process.
    fn end_if_interrupted(&mut self) {
        interrupt::pass_on(|| {
            let _ = self.put_files_back();
            let _ = fs::remove_dir_all(self.scratch());
        });
    }

    /// Undoes what the last job did to host files through its machine.
    pub fn put_files_back(&mut self) -> Result<()> {
        let entries = journal::entries(&self.journal())?;
        if !entries.is_empty() {
            self.lost
                .extend(entries.into_iter().filter(|entry| entry.undo().is_err()).map(|entry| entry.path));
            fs::remove_dir_all(self.journal())?;
            fs::create_dir(self.journal())?;
        }
        Ok(())
    }

    /// A line on what became of the host's files, if there is anything to say. `job` is the word for one.
    pub fn note_on_files(&self, job: &str) -> Option<String> {
        let mut changed = self.lost.clone();
        changed.extend(self.survey.changes().into_iter().filter(|path| !self.touched.contains(path)));
        if self.outer.is_some() || !self.ran_several {
            None
        } else if !changed.is_empty() {
            let changed = describe(&changed);
            Some(format!(
                "warning: not every {job} started from the same host files: {changed} changed, and could not be put back"
            ))
        } else {
            (!self.touched.is_empty()).then(|| {
                format!(
                    "note: each {job} ran alone from the same host files, with {} put back",
                    describe(&self.touched)
                )
            })
        }
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        self.end_if_interrupted();
    }
}

fn contents(mut file: File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Names the first few of `paths`.
fn describe(paths: &BTreeSet<PathBuf>) -> String {
    const NAMED: usize = 3;
    let here = std::env::current_dir().unwrap_or_default();
    let name = |path: &PathBuf| {
        path.strip_prefix(&here).unwrap_or(path).to_string_lossy().replace(char::is_control, "\u{fffd}")
    };
    let names = paths.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
    match paths.len().saturating_sub(NAMED) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}

/// A line on how a process ended, if it had no chance to say so itself.
pub fn note_on_death(status: ExitStatus) -> Option<String> {
    status.code().is_none().then(|| format!("the process was ended by {status}"))
}
