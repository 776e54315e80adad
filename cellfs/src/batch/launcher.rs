//! Starts the processes of a batch.

use crate::trial::Trial;
use crate::{Error, Result, interrupt};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::process::{Command, Stdio};

/// What one process is to do.
pub struct Assignment {
    /// It does these in order, and exits at the first that fails.
    pub jobs: Range<u64>,
    pub(super) trial: Trial,
    /// Its standard output.
    pub stdout: File,
    /// Its standard error.
    pub stderr: File,
    /// For a process with several jobs: the number of the one that it has reached.
    pub(super) position: Option<File>,
}

impl Assignment {
    /// Called first by a process that was forked for this assignment.
    pub fn begin(&self) {
        interrupt::stop_catching();
        self.trial.enter();
    }

    /// Called by the process before each job, and after the last with the end of `jobs`.
    pub fn note_reached(&self, job: u64) -> io::Result<()> {
        self.position.as_ref().map_or(Ok(()), |file| file.write_all_at(&job.to_le_bytes(), 0))
    }

    /// The job that was not done, given whether the process exited with success.
    pub(super) fn failed_job(&self, succeeded: bool) -> Option<u64> {
        let Some(file) = &self.position else {
            return (!succeeded).then_some(self.jobs.start);
        };
        let mut bytes = [0; 8];
        let reached =
            file.read_exact_at(&mut bytes, 0).map_or(self.jobs.start, |()| u64::from_le_bytes(bytes));
        (!succeeded || reached < self.jobs.end).then_some(reached.min(self.jobs.end - 1))
    }
}

/// A way to start processes that do numbered jobs.
pub trait Launcher {
    /// Starts a child of this process, and returns its id.
    fn start(&self, assignment: &Assignment) -> Result<u32>;

    /// Whether a job leaves nothing behind in its process, so that the next can follow it there.
    fn can_share_a_process(&self) -> bool {
        false
    }
}

/// Runs, for each job, the command that its function gives.
pub struct Spawner<F>(pub F);

impl<F: Fn(u64) -> Command> Launcher for Spawner<F> {
    #[allow(clippy::zombie_processes, reason = "the batch waits for it by its id")]
    fn start(&self, assignment: &Assignment) -> Result<u32> {
        let mut command = self.0(assignment.jobs.start);
        command.envs([assignment.trial.variable()]).stdin(Stdio::null());
        command.stdout(assignment.stdout.try_clone()?).stderr(assignment.stderr.try_clone()?);
        let starting = format!("start {}", command.get_program().display());
        command.spawn().map(|child| child.id()).map_err(|error| Error::from(error).context(starting))
    }
}
