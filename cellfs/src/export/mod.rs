//! A [`Report`] in other forms: JSON, a trace for Perfetto, and a page with a timeline.

mod chrome;
mod json;
mod page;
pub(crate) mod whole_file;

pub use chrome::chrome_trace;
pub use json::json;
pub use page::html;

use crate::{Error, Report, Result, Span};
use std::path::{Path, PathBuf};

type Format = fn(&Report) -> String;

/// The files that the run flags ask for.
#[derive(Default)]
pub(crate) struct Outputs {
    pub json: Option<PathBuf>,
    pub trace: Option<PathBuf>,
    pub html: Option<PathBuf>,
}

impl Outputs {
    fn files(&self) -> impl Iterator<Item = (&PathBuf, Format)> {
        let formats: [(_, Format); 3] = [(&self.json, json), (&self.trace, chrome_trace), (&self.html, html)];
        formats.into_iter().filter_map(|(path, format)| Some((path.as_ref()?, format)))
    }

    pub fn check_paths(&self) -> Result<()> {
        whole_file::check_output_paths(self.files().map(|(path, _)| path))
    }

    /// Writes the files if the run reached its end, with findings or without, and their failed twins if not.
    pub fn write(&self, run: &Result<Report>) -> Result<()> {
        let report = match run {
            Ok(report) => report,
            Err(error) => match error.report().filter(|report| report.failure.is_none()) {
                Some(report) => report,
                None => {
                    self.write_failure(error);
                    return Ok(());
                }
            },
        };
        self.files().try_for_each(|(path, format)| write_report(path, format, report))
    }

    /// Leaves each `NAME.EXT` as it is, and writes `NAME.failed.EXT`. Trouble with that must not hide the failure.
    pub fn write_failure(&self, failure: &Error) {
        let Some(report) = failure.report() else { return };
        for (path, format) in self.files() {
            let path = failed_path(path);
            match write_report(&path, format, report) {
                Ok(()) => eprintln!("The run failed, so its report is in {}", path.display()),
                Err(error) => eprintln!("error: {error}"),
            }
        }
    }
}

fn write_report(path: &Path, format: Format, report: &Report) -> Result<()> {
    whole_file::write_whole_file(path, |file| file.write_all(format(report).as_bytes()))
}

/// A stream, such as `/dev/stdout`, has no old contents to keep.
fn failed_path(path: &Path) -> PathBuf {
    if whole_file::is_stream(path) {
        return path.into();
    }
    let extension = path.extension().unwrap_or_default();
    path.with_extension("failed").with_added_extension(extension)
}

fn spans(report: &Report) -> &[Span] {
    report.trace.as_ref().map_or(&[], |trace| &trace.spans)
}

/// Such as `get #r/a`.
fn title(span: &Span) -> String {
    match &span.subject {
        Some(subject) => format!("{} {subject}", span.operation),
        None => span.operation.into(),
    }
}

/// One row of a timeline: a coroutine's turns, or its transfers and requests.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Lane {
    /// The PPE's program comes first.
    spe: Option<usize>,
    coroutine: usize,
    /// 0 for the turns. Transfers that overlap in time lie on different rows from 1.
    row: usize,
}

/// The lane of each span.
fn lanes(spans: &[Span]) -> Vec<Lane> {
    let mut row_ends = std::collections::BTreeMap::<_, Vec<f64>>::new();
    let place = |span: &Span| {
        let mut lane = Lane { spe: span.spe, coroutine: span.coroutine, row: 0 };
        if span.activity != crate::Activity::Run {
            let ends = row_ends.entry(lane).or_default();
            let free = ends.iter().position(|&end| end <= span.seconds.start).unwrap_or(ends.len());
            ends.resize(ends.len().max(free + 1), 0.0);
            ends[free] = span.seconds.end;
            lane.row = free + 1;
        }
        lane
    };
    spans.iter().map(place).collect()
}

fn core_name(spe: Option<usize>) -> String {
    spe.map_or("PPE".into(), |spe| format!("SPE {spe}"))
}

/// The coroutine without its core, such as `coroutine 1 (reader)`.
fn coroutine_name(span: &Span) -> &str {
    span.who.split_once(", ").map_or(&span.who, |(_, coroutine)| coroutine)
}
