//! One run of a program on a machine.

use crate::api::{Ppe, Spe};
use crate::conclusion::{conclude, conclude_stuck};
use crate::core::{Chip, Inbound, ReplyPort, Running, allow_abandoning};
use crate::driver::{Inbox, Run, program};
use crate::observers::Observers;
use crate::parts::call_stack;
use crate::service::Service;
use crate::words::{CallSite, Config, Driver, Report, Result};
use crossbeam_channel::Sender;
use parking_lot::Mutex;
use std::sync::Arc;

type PpeProgram<'env> = Box<dyn FnOnce(&Ppe<'_>) -> Result<()> + Send + 'env>;

/// A machine that is ready for one run.
pub struct Simulator<'env> {
    config: Config,
    channels: Vec<(Sender<(usize, Inbound)>, Inbox)>,
    ppe: Option<PpeProgram<'env>>,
    service: Service<'env>,
}

impl<'env> Simulator<'env> {
    /// A machine as `config` describes it.
    pub fn new(config: Config) -> Result<Self> {
        config.validate()?;
        let cores = config.spes + 1;
        let channels = match config.effective_driver() {
            Driver::Timed => vec![crossbeam_channel::unbounded(); cores],
            _ => (0..cores).map(|_| crossbeam_channel::unbounded()).collect(),
        };
        Ok(Self { config, channels, ppe: None, service: Service::new(|_, _| {}) })
    }

    /// Also runs `program` on the PPE, beside the SPEs. The run ends when all have ended.
    #[must_use]
    pub fn with_ppe(mut self, program: impl FnOnce(&Ppe<'_>) -> Result<()> + Send + 'env) -> Self {
        self.ppe = Some(Box::new(program));
        self
    }

    /// Has the PPE pass each request to `service`. See the [`service`](crate::service) module.
    #[must_use]
    pub fn with_service(mut self, service: Service<'env>) -> Self {
        self.service = service;
        self
    }

    /// Where the service sends its replies to `core`: an SPE's index, or the count of SPEs for the PPE.
    ///
    /// # Panics
    /// If there is no such core.
    pub fn reply_port(&self, core: usize) -> ReplyPort {
        ReplyPort { core, inbox: self.channels[core].0.clone() }
    }

    /// Runs `program` as coroutine 0 of every SPE, until all coroutines have ended.
    ///
    /// An error or panic in any coroutine, a deadlock or a time-out stops all of them, and their
    /// destructors run. A finding of the checker lets the run end, and is then an error too.
    #[track_caller]
    pub fn run(self, program: impl Fn(&Spe<'_>) -> Result<()> + Sync) -> Result<Report> {
        let spes = self.config.spes;
        let cores = spes + usize::from(self.ppe.is_some());
        let (senders, inboxes) = self.channels.into_iter().unzip();
        let Service { handler, outsiders, cures, interrupt, explain_waits, last_words } = self.service;
        let (site, observers) = (CallSite::caller(), &Observers::of_each_core(&self.config, cures));
        let chip = Arc::new(Chip::new(self.config, senders, explain_waits));
        if chip.config.exit_if_stuck {
            call_stack::watch_panics();
            allow_abandoning(&chip);
        }
        let give_up = || {
            let error = conclude_stuck(&chip, observers);
            let text = format!("error: {error}");
            // After a crash, the message and its indented line have been shown already.
            let crashed = chip.status.lock().abandoned;
            let lines = text.lines().skip(crashed.into()).skip_while(|line| crashed && line.starts_with(' '));
            lines.for_each(|line| eprintln!("{line}"));
            last_words(&error);
            std::process::exit(1);
        };
        let ppe = Mutex::new(self.ppe);
        let main = |running: &Running<'_>| {
            if running.core.id < spes {
                return program(&Spe { running });
            }
            let program = ppe.lock().take();
            program.map_or(Ok(()), |program| program(&Ppe { running }))
        };
        let outcome = program::lend(&main, |program| {
            Run { chip: &chip, inboxes, cores, program, site, observers, interrupt, outsiders }
                .drive(handler, give_up)
        });
        conclude(&chip, observers, outcome)
    }
}
