//! Runs jobs on all cores, until the lowest that fails is known.

use super::launcher::{Assignment, Launcher};
use crate::Result;
use crate::interrupt::INTERRUPTED;
use crate::trial::Trial;
use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait, waitpid};
use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

/// A process that can do several jobs gets this much work: enough to make its start negligible.
const SHARE: Duration = Duration::from_millis(500);

fn cores() -> u64 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64)
}

/// The processes that are at work. Dropping this ends them.
#[derive(Default)]
pub struct Lanes(HashMap<Pid, (Assignment, Instant)>);

impl Lanes {
    pub fn start(&mut self, launcher: &dyn Launcher, assignment: Assignment) -> Result<()> {
        let id = Pid::from_raw(launcher.start(&assignment)? as i32).expect("a process's id is positive");
        self.0.insert(id, (assignment, Instant::now()));
        Ok(())
    }

    /// Waits for any one to end. Returns its assignment, how it ended, and how long it took.
    pub fn next_to_end(&mut self) -> Result<(Assignment, ExitStatus, Duration)> {
        loop {
            if INTERRUPTED.load(SeqCst) {
                return Err("interrupted".into());
            }
            let ended = match wait(WaitOptions::empty()) {
                Err(rustix::io::Errno::INTR) => continue,
                ended => ended.map_err(io::Error::from)?,
            };
            if let Some((id, status)) = ended
                && let Some((assignment, began)) = self.0.remove(&id)
            {
                return Ok((assignment, ExitStatus::from_raw(status.as_raw()), began.elapsed()));
            }
        }
    }

    fn end_from(&mut self, job: u64) {
        for (id, _) in self.0.extract_if(|_, (assignment, _)| assignment.jobs.start >= job) {
            let _ = kill_process(id, Signal::KILL);
            let _ = rustix::io::retry_on_intr(|| waitpid(Some(id), WaitOptions::empty()));
        }
    }
}

impl Drop for Lanes {
    fn drop(&mut self) {
        self.end_from(0);
    }
}

/// Returns the lowest of `jobs` that did not succeed. A job is thought to take `job_time` until some have ended.
pub fn lowest_failure(
    launcher: &dyn Launcher,
    jobs: Range<u64>,
    trial: &Trial,
    mut job_time: Duration,
    show_done: &mut dyn FnMut(u64),
) -> Result<Option<u64>> {
    let (cores, nowhere) = (cores(), File::options().write(true).open("/dev/null")?);
    let (mut lanes, mut waiting, mut done, mut failure) = (Lanes::default(), jobs.clone(), jobs.start, None);
    loop {
        while (lanes.0.len() as u64) < cores && !waiting.is_empty() {
            let share = if launcher.can_share_a_process() {
                SHARE.div_duration_f64(job_time).ceil() as u64
            } else {
                1
            };
            let left = waiting.end - waiting.start;
            // The last shares are smaller, so that the cores end together.
            let count = share.min(left.div_ceil(cores).max(share / 8)).clamp(1, left);
            let assignment = Assignment {
                jobs: waiting.start..waiting.start + count,
                trial: trial.clone(),
                stdout: nowhere.try_clone()?,
                stderr: nowhere.try_clone()?,
                position: (count > 1).then(tempfile::tempfile).transpose()?,
            };
            lanes.start(launcher, assignment)?;
            waiting.start += count;
        }
        if lanes.0.is_empty() {
            return Ok(failure);
        }
        let (assignment, status, took) = lanes.next_to_end()?;
        if let Some(job) = assignment.failed_job(status.success()) {
            // Only lower jobs matter now, and all of those have been started.
            lanes.end_from(job);
            (waiting.end, failure) = (waiting.start, Some(job));
        } else {
            let count = assignment.jobs.end - assignment.jobs.start;
            (done, job_time) = (done + count, took.div_f64(count as f64));
            show_done(done);
        }
    }
}
