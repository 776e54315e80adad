//! The report as one self-contained page.

use super::{Lane, core_name, coroutine_name, json, lanes, spans, title};
use crate::{Activity, Report};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The report as a page that needs no other file: a timeline to zoom into, the findings and a table.
///
/// The timeline is empty unless the machine was built with [`trace`](crate::Builder::trace).
pub fn html(report: &Report) -> String {
    let data = json!({ "report": json::value(report), "timeline": timeline(report) });
    // Inside a script element only `<` can end the text early, and JSON has it only in strings.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<style>\n{}</style>\n{}\
         <script type=\"application/json\" id=\"data\">{data}</script>\n<script>\n{}</script>\n</html>\n",
        include_str!("page.css"),
        include_str!("page.html"),
        include_str!("page.js"),
    )
}

fn timeline(report: &Report) -> Value {
    let mut texts: Vec<String> = Vec::new();
    let mut known = BTreeMap::new();
    let mut intern = |text: String| {
        *known.entry(text).or_insert_with_key(|text: &String| {
            texts.push(text.clone());
            texts.len() - 1
        })
    };
    let mut rows = BTreeMap::<Lane, (&str, Vec<Value>)>::new();
    for (span, lane) in spans(report).iter().zip(lanes(spans(report))) {
        let colour = match (span.activity, span.operation) {
            (Activity::Run, _) => "run",
            (Activity::Transfer, direction) => direction,
            _ => "request",
        };
        let [start, end] =
            [span.seconds.start, span.seconds.end].map(|seconds| (seconds * 1e9).round() as u64);
        let mut fields = vec![start, end];
        fields.extend([colour.into(), span.who.to_string(), title(span)].map(|text| intern(text) as u64));
        fields.extend(span.bytes.iter().flat_map(|bytes| [bytes.start, bytes.end]));
        rows.entry(lane).or_insert((coroutine_name(span), Vec::new())).1.push(fields.into());
    }
    let lanes = rows.into_iter().map(|(lane, (name, spans))| {
        json!({ "core": core_name(lane.spe), "name": (lane.row == 0).then_some(name), "spans": spans })
    });
    let cut_at = report.trace.as_ref().and_then(|trace| trace.cut_at);
    json!({ "lanes": lanes.collect::<Vec<_>>(), "texts": texts, "cut_at": cut_at })
}
