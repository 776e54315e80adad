//! One run of a program on a machine.

use crate::api::{Ppe, Spe};
use crate::core::{Chip, Inbound, ReplyPort, Running};
use crate::driver::{Inbox, Outcome, Run, program};
use crate::observers::{self, Observers};
use crate::service::Service;
use crate::words::{Config, Driver, Error, ErrorKind, Report, Result, SpeReport, Trace};
use crossbeam_channel::Sender;
use parking_lot::Mutex;
use std::sync::Arc;

/// A deadlock or time-out lists this many coroutines.
const MAX_LISTED: usize = 64;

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
    pub fn run(self, program: impl Fn(&Spe<'_>) -> Result<()> + Sync) -> Result<Report> {
        let spes = self.config.spes;
        let cores = spes + usize::from(self.ppe.is_some());
        let (senders, inboxes) = self.channels.into_iter().unzip();
        let Service { handler, outsiders, cures } = self.service;
        let observers = Mutex::new(Observers::of_each_core(&self.config, cures));
        let chip = Arc::new(Chip::new(self.config, senders));
        let ppe = Mutex::new(self.ppe);
        let main = |running: &Running<'_>| {
            if running.core.id < spes {
                return program(&Spe { running });
            }
            let program = ppe.lock().take();
            program.map_or(Ok(()), |program| program(&Ppe { running }))
        };
        let outcome = program::lend(&main, |program| {
            Run { chip: &chip, inboxes, cores, program, observers, outsiders }.drive(handler)
        });
        conclude(&chip, outcome)
    }
}

fn conclude(chip: &Chip, Outcome { mut cores, prediction }: Outcome) -> Result<Report> {
    let config = &chip.config;
    let mut report = Report {
        driver: chip.driver,
        backend: config.backend,
        wall_seconds: chip.began.elapsed().as_secs_f64(),
        prediction,
        spes: vec![SpeReport::default(); config.spes],
        checked: config.check,
        findings: Vec::new(),
        more_findings: false,
        advice: Vec::new(),
        trace: config.trace.then(Trace::default),
    };
    observers::conclude(cores.iter_mut().map(|core| std::mem::take(&mut core.state.observers)), &mut report);

    let error = match chip.status.lock().failure.take() {
        Some(error) if matches!(error.kind(), ErrorKind::Deadlock | ErrorKind::Timeout) => {
            let mut lines: Vec<String> = cores.into_iter().flat_map(|core| core.unfinished).collect();
            if lines.len() > MAX_LISTED {
                let rest = lines.split_off(MAX_LISTED).len();
                lines.push(format!("and {rest} more"));
            }
            error.with_lines(lines)
        }
        Some(error) => error,
        None if report.findings.is_empty() => return Ok(report),
        None => {
            let count = report.findings.len();
            let (over, plural) =
                (if report.more_findings { "over " } else { "" }, if count == 1 { "" } else { "s" });
            let message = format!("the checker found {over}{count} fault{plural}");
            Error::new(ErrorKind::Findings, message).with_lines(&report.findings)
        }
    };
    Err(error.with_report(report))
}
