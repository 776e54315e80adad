//! The timeline in Chrome's trace event format.

use super::{Lane, core_name, coroutine_name, lanes, spans, title};
use crate::{Activity, Driver, Moment, Report};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The timeline as a Chrome trace, which [Perfetto](https://ui.perfetto.dev) opens. Each core is a
/// process, and each coroutine a thread with its transfers on the threads beneath.
///
/// It is empty unless the machine was built with [`trace`](crate::Builder::trace).
pub fn chrome_trace(report: &Report) -> String {
    let spans = spans(report);
    let lanes = lanes(spans);
    let named: BTreeMap<Lane, &str> =
        lanes.iter().zip(spans).map(|(&lane, span)| (lane, coroutine_name(span))).collect();
    // Perfetto prints the id after each name, where a small one would read as part of it.
    let process = |lane: &Lane| lane.spe.unwrap_or(report.spes.len()) + 1000;
    let threads: BTreeMap<Lane, usize> = named.keys().copied().zip(2000..).collect();
    // Whole nanoseconds, which is what Perfetto keeps, so that neighbours never overlap by rounding.
    let nanoseconds = |seconds: f64| (seconds * 1e9).round();

    let names = named.iter().flat_map(|(lane, name)| {
        let about = |kind: &str, args: Value| json!({ "ph": "M", "name": kind, "pid": process(lane), "tid": threads[lane], "args": args });
        let name = if lane.row == 0 { (*name).to_owned() } else { format!("coroutine {} transfers", lane.coroutine) };
        [
            about("process_name", json!({ "name": core_name(lane.spe) })),
            about("thread_name", json!({ "name": name })),
            about("thread_sort_index", json!({ "sort_index": threads[lane] })),
        ]
    });
    let slices = spans.iter().zip(&lanes).map(|(span, lane)| {
        let (start, end) = (nanoseconds(span.seconds.start), nanoseconds(span.seconds.end));
        let name = if span.activity == Activity::Run { coroutine_name(span).to_owned() } else { title(span) };
        let mut slice = json!({ "ph": "X", "name": name, "pid": process(lane), "tid": threads[lane], "ts": start / 1e3, "dur": (end - start) / 1e3 });
        if let Some(bytes) = &span.bytes {
            slice["args"] = json!({ "offset": bytes.start, "bytes": bytes.end - bytes.start });
        }
        slice
    });
    let cut_at = report.trace.as_ref().and_then(|trace| trace.cut_at);
    let cut = cut_at.map(|cut| json!({ "ph": "i", "s": "g", "name": "the trace was cut here; the run went on", "ts": nanoseconds(cut) / 1e3 }));

    let mark = |name: &str, moment: &Moment| {
        let line = moment.location.as_ref().map(ToString::to_string);
        let args = json!({ "who": &*moment.who, "line": line });
        json!({ "ph": "i", "s": "g", "name": name, "ts": nanoseconds(moment.seconds()) / 1e3, "args": args })
    };
    let findings = report
        .findings
        .iter()
        .flat_map(|finding| finding.parties.iter().map(|party| mark(&finding.kind.to_string(), party)));
    let stops = report.stopped.iter().map(|moment| mark("stopped", moment));
    let starts = report.runs.iter().zip(1..).map(|(run, number): (&Report, u64)| {
        json!({ "ph": "i", "s": "g", "name": format!("run {number}"), "ts": nanoseconds(run.start_seconds) / 1e3 })
    });

    let events: Vec<String> = names
        .chain(slices)
        .chain(cut)
        .chain(findings)
        .chain(stops)
        .chain(starts)
        .map(|event| event.to_string())
        .collect();
    let clock = if report.driver == Driver::Timed { "model" } else { "wall" };
    let about = json!({ "schema": 1, "clock": clock, "cut_at_seconds": cut_at });
    format!(
        "{{\"displayTimeUnit\":\"ns\",\"otherData\":{about},\"traceEvents\":[\n{}\n]}}\n",
        events.join(",\n")
    )
}
