//! The end of a run: its report, and the words of its failure.

use crate::core::{Cause, Chip, Failure};
use crate::driver::Outcome;
use crate::observers::{self, Observers};
use crate::words::units::listed;
use crate::words::{
    Error, ErrorKind, Party, Prediction, Report, Result, Trace, Wait, WaitNote, describe_findings,
    nanoseconds,
};

/// A deadlock or time-out lists this many coroutines.
const MAX_LISTED: usize = 64;
/// It names this many SPEs that have ended.
const MAX_NAMED: usize = 8;

pub(crate) fn conclude(chip: &Chip, observers: &[Observers], outcome: Outcome) -> Result<Report> {
    let Some(Failure { error, cause }) = chip.status.lock().failure.take() else {
        let report = report(chip, observers, outcome.prediction, None, &[]);
        return match count_findings(&report) {
            None => Ok(report),
            Some(count) => Err(with_findings(Error::new(ErrorKind::Findings, count), report)),
        };
    };
    let has_ppe = outcome.cores.len() > chip.config.spes;
    let unfinished: Vec<_> = outcome.cores.into_iter().flat_map(|core| core.unfinished).collect();
    let (error, stopped) = match cause {
        Cause::Unknown => (error, Vec::new()),
        Cause::Coroutine(who) => (error.followed_by(&excerpt(chip, &who, None)), vec![who]),
        Cause::Standstill { ended, notes } => {
            let standstill = Standstill { chip, has_ppe, ended, notes };
            let lines =
                unfinished.iter().take(MAX_LISTED).map(|(who, wait)| standstill.describe(who, wait.as_ref()));
            let more = unfinished.len().checked_sub(MAX_LISTED).filter(|&rest| rest > 0);
            let error = error.with_lines(lines.chain(more.map(|rest| format!("and {rest} more"))));
            (error, unfinished.into_iter().map(|(who, _)| who).collect())
        }
    };
    Err(failed(chip, observers, outcome.prediction, error, &stopped))
}

/// The failure of a run that will not end, with what can be learnt from outside its cores.
pub(crate) fn conclude_stuck(chip: &Chip, observers: &[Observers]) -> Error {
    let (failure, crashed) = {
        let mut status = chip.status.lock();
        (status.failure.take(), status.abandoned)
    };
    let Failure { mut error, cause } = failure.expect("only a failed run is given up");
    let busy = chip.busy_coroutines().filter(|_| !crashed);
    let mut stopped: Vec<Party> = busy.map(|who| chip.sources.find_running(who)).collect();
    let describe = |who| format!("{who} never suspends, so the process ends{}", excerpt(chip, who, None));
    let lines: Vec<_> = stopped.iter().map(describe).collect();
    if let Cause::Coroutine(who) = cause {
        error = error.followed_by(&excerpt(chip, &who, None));
        stopped.insert(0, who);
    }
    failed(chip, observers, None, error.with_lines(lines), &stopped)
}

fn failed(
    chip: &Chip,
    observers: &[Observers],
    prediction: Option<Prediction>,
    error: Error,
    stopped: &[Party],
) -> Error {
    let report = report(chip, observers, prediction, Some(error.to_string()), stopped);
    let heading = count_findings(&report).map(|count| format!("\nBefore that, {count}")).unwrap_or_default();
    with_findings(error.followed_by(&heading), report)
}

fn report(
    chip: &Chip,
    observers: &[Observers],
    prediction: Option<Prediction>,
    failure: Option<String>,
    stopped: &[Party],
) -> Report {
    let config = &chip.config;
    let mut report = Report {
        driver: chip.driver,
        backend: config.backend,
        wall_seconds: chip.began.elapsed().as_secs_f64(),
        prediction,
        spes: Vec::new(),
        checked: config.check,
        findings: Vec::new(),
        more_findings: false,
        runs: Vec::new(),
        start_seconds: 0.0,
        longest_run_seconds: 0.0,
        also_checked: Vec::new(),
        not_checked: Vec::new(),
        failure,
        stopped: stopped.iter().map(|who| chip.sources.moment(who)).collect(),
        advice: Vec::new(),
        trace: config.trace.then(Trace::default),
    };
    observers::conclude(observers, &mut report, &chip.sources);
    let spans = report.trace.iter().flat_map(|trace| &trace.spans);
    let last = nanoseconds(spans.map(|span| span.seconds.end).fold(0.0, f64::max) * 1e9);
    report
        .stopped
        .iter_mut()
        .filter(|moment| moment.time == Party::END_OF_TRACE)
        .for_each(|moment| moment.time = last);
    report
}

fn count_findings(report: &Report) -> Option<String> {
    let count = report.findings.len();
    let (over, plural) = (if report.more_findings { "over " } else { "" }, if count == 1 { "" } else { "s" });
    (count > 0).then(|| format!("the checker found {over}{count} fault{plural}"))
}

fn with_findings(error: Error, report: Report) -> Error {
    error.with_lines(describe_findings(&report.findings)).with_report(report)
}

fn excerpt(chip: &Chip, who: &Party, remark: Option<&str>) -> String {
    chip.sources.locate(who.site).map(|location| location.excerpt(remark)).unwrap_or_default()
}

/// How things stood when a run was deadlocked, out of time or interrupted.
struct Standstill<'a> {
    chip: &'a Chip,
    has_ppe: bool,
    ended: Vec<bool>,
    notes: Vec<WaitNote>,
}

impl Standstill<'_> {
    fn describe(&self, who: &Party, wait: Option<&Wait>) -> String {
        let Some(wait) = wait else {
            return format!("{who} is still running{}", excerpt(self.chip, who, None));
        };
        let note = self.notes.iter().find(|note| (note.core, note.coroutine) == (who.core, who.coroutine));
        let reasons = self.ended_peers(wait).into_iter().chain(note.map(|note| note.text.clone()));
        let mut text = reasons.fold(format!("{who} {wait}"), |text, reason| format!("{text}; {reason}"));
        text += &excerpt(self.chip, who, None);
        for (other, remark) in note.iter().flat_map(|note| &note.others) {
            text += &excerpt(self.chip, other, Some(&format!("{other} {remark}")));
        }
        text
    }

    /// Says which of the cores that could end `wait` never will.
    fn ended_peers(&self, wait: &Wait) -> Option<String> {
        let (&Wait::Port { peer, .. }, spes) = (wait, self.chip.config.spes) else { return None };
        if peer == Some(spes) {
            let ended = self.ended[spes].then(|| "the PPE's program has already ended".into());
            return if self.has_ppe { ended } else { Some("the PPE runs no program".into()) };
        }
        let ended = (0..spes).filter(|&spe| self.ended[spe] && peer.is_none_or(|peer| peer == spe));
        let ended: Vec<String> = ended.map(|spe| spe.to_string()).collect();
        match ended.len() {
            0 => None,
            1 => Some(format!("SPE {} has already ended", ended[0])),
            2..=MAX_NAMED => Some(format!("SPEs {} have already ended", listed(&ended, "and"))),
            count => Some(format!("{count} SPEs have already ended")),
        }
    }
}
