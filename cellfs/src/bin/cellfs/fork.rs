//! Runs the jobs of a batch in copies of this process, which already hold the compiled program.
#![allow(unsafe_code)]

use cellfs::internal::batch::{Assignment, Launcher};
use cellfs::{Error, Result};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The exit status of a Rust program that panics.
const PANICKED: u8 = 101;

pub struct Forker<'a> {
    job: &'a dyn Fn(u64) -> u8,
    can_share_a_process: bool,
}

impl<'a> Forker<'a> {
    /// `job` returns an exit status.
    ///
    /// # Safety
    ///
    /// The process has no other thread whenever this starts a job.
    pub unsafe fn new(job: &'a dyn Fn(u64) -> u8, can_share_a_process: bool) -> Self {
        Self { job, can_share_a_process }
    }

    fn work(&self, assignment: &Assignment) -> io::Result<u8> {
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
        for (file, standard) in
            [&File::open("/dev/null")?, &assignment.stdout, &assignment.stderr].into_iter().zip(0..)
        {
            // SAFETY: no Rust value owns the three standard descriptors, and they stay open.
            if unsafe { libc::dup2(file.as_raw_fd(), standard) } < 0 {
                return Err(io::Error::last_os_error());
            }
        }
        assignment.begin();
        for job in assignment.jobs.clone() {
            assignment.note_reached(job)?;
            if let status @ 1.. = (self.job)(job) {
                return Ok(status);
            }
        }
        assignment.note_reached(assignment.jobs.end).map(|()| 0)
    }
}

impl Launcher for Forker<'_> {
    fn start(&self, assignment: &Assignment) -> Result<u32> {
        // SAFETY: there is no other thread, so the copy finds no lock held and no change half made.
        match unsafe { libc::fork() } {
            ..0 => Err(Error::from(io::Error::last_os_error()).context("start a process")),
            0 => {
                // The copy must never return or unwind, which would clean up what belongs to the original.
                let status = catch_unwind(AssertUnwindSafe(|| self.work(assignment)));
                let status =
                    status.map_or(PANICKED, |status| crate::exit_status(status.map_err(Error::from)));
                std::process::exit(status.into())
            }
            child => Ok(child as u32),
        }
    }

    fn can_share_a_process(&self) -> bool {
        self.can_share_a_process
    }
}
