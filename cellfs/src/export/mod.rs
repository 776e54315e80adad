//! A [`Report`] in other forms: JSON, a trace for Perfetto, and a page with a timeline.

mod chrome;
mod json;
mod outputs;
mod page;
pub(crate) mod whole_file;

pub use chrome::chrome_trace;
pub use json::json;
pub(crate) use outputs::{Outputs, Paths};
pub use page::html;

use crate::{Report, Span};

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
