//! A program for IBM's SDK, and one run of it.
#![allow(unsafe_code)]

use super::chip::Chip;
use super::memory::PAGE;
use super::ppe::{self, Process};
use super::project::Plan;
use super::sides::{Build, Sides};
use super::spe;
use crate::c::program::Cost;
use crate::c::{crash, host_libc};
use crate::{Error, ErrorKind, Machine, Report, Result};
use cor_backends::OtherStack;
use parking_lot::Mutex;
use spe_sim::Config;
use spe_sim::service::{Caller, Cures};
use std::ffi::OsString;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};

/// The run in progress. A process has room for one, since it lies at fixed addresses.
static CURRENT: Mutex<(Weak<Chip>, Weak<Process>)> = Mutex::new((Weak::new(), Weak::new()));

/// A program for IBM's SDK, which is compiled when it is first needed.
pub struct Program(Arc<Sides>);

/// How a run has ended.
#[non_exhaustive]
pub struct Ending {
    /// What the SPEs did.
    pub report: Report,
    /// What `main` returned, or gave to `exit`.
    pub status: u8,
}

impl Program {
    /// The program that `plan` describes. Both sides get the compiler's `flags`, after the plan's own.
    pub fn new(plan: Plan, flags: &[OsString], cost: Option<Cost>) -> Result<Self> {
        Sides::new(plan, flags, cost).map(Arc::new).map(Self)
    }

    /// Does now the compiling that a run on `machine` needs. Each copy of an SPU's program is linked as it is loaded.
    pub fn prepare(&self, machine: &Machine) -> Result<()> {
        Build::new(&self.0, machine).map(drop)
    }

    /// Runs the PPE's `main` with `arguments`, which follow the program's name.
    ///
    /// # Safety
    ///
    /// The program is native code, and must keep the rules of C.
    pub unsafe fn run(&self, machine: &Machine, arguments: &[OsString]) -> Result<Ending> {
        let (build, process) = (Build::new(&self.0, machine)?, Arc::new(Process::default()));
        let chip = {
            let mut current = CURRENT.lock();
            if current.0.strong_count() > 0 {
                return Err(Error::new(
                    ErrorKind::Rule,
                    "a process can run only one program for IBM's SDK at a time",
                ));
            }
            // SAFETY: passed on to the caller.
            let chip = Arc::new(unsafe { Chip::new(build, machine.spes()) }?);
            *current = (Arc::downgrade(&chip), Arc::downgrade(&process));
            chip
        };
        crash::explain_crashes();
        cor_backends::know_other_stacks(stack_near);
        host_libc::buffer_stdout_by_line();
        let _end_with_reader = host_libc::EndWithReader::new();

        let name = self
            .0
            .plan
            .ppu
            .sources
            .first()
            .map(|path| path.with_extension("").into_os_string())
            .unwrap_or_default();
        let words = [&[name], arguments].concat();
        let main = |ppe: &crate::Ppe<'_>| ppe::run_main(Caller::from(&**ppe), &chip, &process, &words);
        let report = machine.launch(Some(main), |spe| spe::take_contexts(spe, &chip), adapt);
        host_libc::flush_stdout();
        // A context that never began would keep its store, and so the addresses.
        chip.turns.iter().for_each(|turn| turn.lock().jobs.clear());
        Ok(Ending { report: report?, status: process.status.load(SeqCst) })
    }
}

fn adapt(config: &mut Config, cures: &mut Cures) {
    // Threads and contexts are coroutines, and the SDK sets them no such limit.
    config.max_coroutines = 4096;
    config.portable = false;
    cures.race = "wait for the transfer's tag, and then order them with a mailbox, a signal, a join or a volatile flag";
    cures.waiting = "with two buffers, each under its own tag, it would compute meanwhile";
    cures.spes_are_optional = true;
}

/// For the message about a crash on one of the program's own stacks.
fn stack_near(address: usize) -> Option<OtherStack> {
    let (chip, process) =
        CURRENT.try_lock().and_then(|current| current.0.upgrade().zip(current.1.upgrade()))?;
    let of_thread = || Some(("a thread of the PPE".into(), process.stack_near(address, PAGE)?));
    chip.spu_stack_near(address).or_else(of_thread).map(|(name, bytes)| OtherStack::new(name, bytes))
}
