//! The report as one self-contained page.

use super::{Lane, core_name, coroutine_name, json, lanes, spans, title};
use crate::protocol::devices::{DeviceKind, DeviceSpec};
use crate::{Activity, Finding, Moment, Report, Span};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// A deadlock can have thousands of parties, and finding each one's span takes a search.
const MAX_MARKS: usize = 256;

/// The report as a page that needs no other file: a timeline to zoom into, the findings and a table.
///
/// The timeline is empty unless the machine was built with [`trace`](crate::Builder::trace).
pub fn html(report: &Report) -> String {
    let (spans, lanes) = (spans(report), lanes(spans(report)));
    let hot_spots = report.prediction.iter().flat_map(|prediction| &prediction.hot_spots);
    let data = json!({
        "report": json::value(report),
        "timeline": timeline(report, spans, &lanes),
        "faults": faults(report, spans, &lanes),
        "verdict": report.verdict(),
        "hot_spots": hot_spots.map(ToString::to_string).collect::<Value>(),
    });
    // Inside a script element only `<` can end the text early, and JSON has it only in strings.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<style>\n{}</style>\n{}\
         <script type=\"application/json\" id=\"data\">{data}</script>\n<script>\n{}{}</script>\n</html>\n",
        include_str!("page.css"),
        include_str!("page.html"),
        include_str!("page.js"),
        include_str!("timeline.js"),
    )
}

fn nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}

fn colour(span: &Span) -> &'static str {
    let device = span.subject.as_deref().and_then(DeviceSpec::of_path);
    let on_pipe = device.is_some_and(|device| device.kind == DeviceKind::Pipes);
    match (span.activity, span.operation) {
        (Activity::Run, _) => "run",
        (Activity::Transfer, direction) => direction,
        (Activity::Request, operation) if !(on_pipe && matches!(operation, "read" | "write")) => "request",
        _ => "wait",
    }
}

/// The span that `party` was in. A finding knows only roughly when, so its line and bytes count first.
fn span_of(party: &Moment, finding: Option<&Finding>, spans: &[Span]) -> Option<usize> {
    let time = party.seconds();
    let distance =
        |span: &Span| nanoseconds((span.seconds.start - time).max(time - span.seconds.end).max(0.0));
    let rank = |span: &Span| {
        let at_line = span.location.is_some() && span.location.as_deref() == party.location.as_ref();
        let has_bytes = finding.zip(span.bytes.as_ref()).is_some_and(|(finding, bytes)| {
            span.subject.as_deref() == Some(&finding.file)
                && bytes.start < finding.bytes.end
                && finding.bytes.start < bytes.end
        });
        let starts_then = nanoseconds((span.seconds.start - time).abs());
        (!(at_line && has_bytes), distance(span), !at_line, span.activity == Activity::Run, starts_then)
    };
    let own = spans
        .iter()
        .enumerate()
        .filter(|(_, span)| (span.spe, span.coroutine) == (party.spe, party.coroutine));
    own.min_by_key(|(_, span)| rank(span)).map(|(index, _)| index)
}

/// The failure and the findings, each with the spans of its parties.
fn faults(report: &Report, spans: &[Span], lanes: &[Lane]) -> Value {
    let in_order: Vec<Lane> = lanes.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let cut_at = report.trace.as_ref().and_then(|trace| trace.cut_at).unwrap_or(f64::INFINITY);
    let marks = |parties: &[Moment], finding: Option<&Finding>| {
        let mark = |party: &Moment| match span_of(party, finding, spans) {
            Some(index) => {
                let [start, end] = [spans[index].seconds.start, spans[index].seconds.end].map(nanoseconds);
                json!({ "lane": in_order.binary_search(&lanes[index]).ok(), "start": start, "end": end })
            }
            None => {
                json!({ "lane": null, "start": nanoseconds(party.seconds()), "end": nanoseconds(party.seconds()) })
            }
        };
        parties.iter().filter(|party| party.seconds() <= cut_at).take(MAX_MARKS).map(mark).collect::<Value>()
    };
    let failure = |text| json!({ "kind": "failure", "text": text, "marks": marks(&report.stopped, None) });
    let finding = |finding: &Finding| {
        let text = finding.to_string();
        let text = text.split_once(": ").map_or(&*text, |(_kind, rest)| rest);
        json!({ "kind": finding.kind.to_string(), "text": text, "marks": marks(&finding.parties, Some(finding)) })
    };
    report.failure.iter().map(failure).chain(report.findings.iter().map(finding)).collect()
}

fn timeline(report: &Report, spans: &[Span], lanes: &[Lane]) -> Value {
    let mut texts: Vec<String> = Vec::new();
    let mut known = BTreeMap::new();
    let mut intern = |text: String| {
        *known.entry(text).or_insert_with_key(|text: &String| {
            texts.push(text.clone());
            texts.len() - 1
        })
    };
    let mut rows = BTreeMap::<Lane, (&str, Vec<Value>)>::new();
    for (span, &lane) in spans.iter().zip(lanes) {
        let line = span
            .location
            .as_ref()
            .map(|line| format!("{line}\n{}", line.text.as_deref().unwrap_or_default()));
        let texts = [
            colour(span).into(),
            span.who.to_string(),
            title(span),
            line.unwrap_or_default().trim_end().into(),
        ];
        let mut fields = vec![nanoseconds(span.seconds.start), nanoseconds(span.seconds.end)];
        fields.extend(texts.map(|text| intern(text) as u64));
        fields.extend(span.bytes.iter().flat_map(|bytes| [bytes.start, bytes.end]));
        rows.entry(lane).or_insert((coroutine_name(span), Vec::new())).1.push(fields.into());
    }
    let lanes = rows.into_iter().map(|(lane, (name, spans))| {
        json!({ "core": core_name(lane.spe), "name": (lane.row == 0).then_some(name), "spans": spans })
    });
    let cut_at = report.trace.as_ref().and_then(|trace| trace.cut_at);
    json!({ "lanes": lanes.collect::<Vec<_>>(), "texts": texts, "cut_at": cut_at })
}
