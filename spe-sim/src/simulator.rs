//! One run of a program on a machine.

use crate::chip::Chip;
use crate::core::Inbound;
use crate::driver::{Inbox, Outcome, Run, Service, program};
use crate::link::{Link, ReplyPort};
use crate::{Config, Driver, Error, ErrorKind, Message, Ppe, Report, Result, Spe, Trace, report};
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
    outsiders: bool,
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
        Ok(Self { config, channels, ppe: None, service: Box::new(|_, _| {}), outsiders: false })
    }

    /// Also runs `program` on the PPE, beside the SPEs. The run ends when all have ended.
    #[must_use]
    pub fn with_ppe(mut self, program: impl FnOnce(&Ppe<'_>) -> Result<()> + Send + 'env) -> Self {
        self.ppe = Some(Box::new(program));
        self
    }

    /// Has the PPE pass each request, with the number of its core, to `service`. If replies can also be
    /// caused by `outsiders`, waiting for one is no deadlock.
    #[doc(hidden)]
    #[must_use]
    pub fn with_service(
        mut self,
        service: impl FnMut(usize, Message) + Send + 'env,
        outsiders: bool,
    ) -> Self {
        (self.service, self.outsiders) = (Box::new(service), outsiders);
        self
    }

    /// Where the service sends its replies to `core`.
    #[doc(hidden)]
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
        let chip = Arc::new(Chip::new(self.config, senders));
        let ppe = Mutex::new(self.ppe);
        let main = |link: Link<'_>| {
            if link.core_id() < spes {
                return program(&Spe::new(link));
            }
            let program = ppe.lock().take();
            program.map_or(Ok(()), |program| program(&Ppe::new(link)))
        };
        let outcome = program::lend(&main, |program| {
            Run { chip: &chip, inboxes, cores, program, outsiders: self.outsiders }.drive(self.service)
        });
        conclude(&chip, outcome)
    }
}

fn conclude(chip: &Chip, Outcome { mut cores, prediction }: Outcome) -> Result<Report> {
    let config = &chip.config;
    let (findings, more) =
        chip.checker.as_ref().map(|checker| checker.lock().take_findings()).unwrap_or_default();
    let mut report = Report {
        driver: chip.driver,
        backend: config.backend,
        wall_seconds: chip.began.elapsed().as_secs_f64(),
        prediction,
        spes: cores.iter().take(config.spes).map(|core| core.state.report.clone()).collect(),
        checked: config.check,
        findings,
        advice: Vec::new(),
        trace: config.trace.then(|| Trace::join(cores.iter_mut().filter_map(|core| core.state.trace.take()))),
    };
    report.advice = report::advise(&report);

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
            let (over, plural) = (if more { "over " } else { "" }, if count == 1 { "" } else { "s" });
            let message = format!("the checker found {over}{count} fault{plural}");
            Error::new(ErrorKind::Findings, message).with_lines(&report.findings)
        }
    };
    Err(error.with_report(report))
}
