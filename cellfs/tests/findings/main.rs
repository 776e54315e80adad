//! What the checker and a failed run tell the author of a Rust program.

mod failed_runs;
mod lines;
mod local_store;

use cellfs::{Builder, Finding, Location, Machine, Report, Result};
use std::time::Duration;

cellfs::count_heap!();

fn builder(spes: usize) -> Builder {
    Machine::builder().spes(spes).timeout(Duration::from_secs(120))
}

fn checked(spes: usize) -> Machine {
    builder(spes).check(true).build().unwrap()
}

fn report_of(run: Result<Report>) -> Report {
    run.unwrap_or_else(|error| error.report().unwrap_or_else(|| panic!("{error}")).clone())
}

#[track_caller]
fn only_finding(run: Result<Report>) -> Finding {
    let report = report_of(run);
    assert!(report.findings.len() == 1 && report.failure.is_none(), "{report}\n{:?}", report.failure);
    report.findings[0].clone()
}

/// The comment at the end of that line of these tests, which says what the line is.
fn comment_at(location: &Location) -> &'static str {
    let source = match location.file.rsplit('/').next() {
        Some("lines.rs") => include_str!("lines.rs"),
        Some("local_store.rs") => include_str!("local_store.rs"),
        _ => panic!("{location} is not the user's"),
    };
    let line = source.lines().nth(location.line as usize - 1).unwrap();
    assert!(location.text.as_ref().is_none_or(|text| text == line.trim()), "{location:?}");
    line.split_once("// ").map_or(line, |(_, comment)| comment)
}

fn comments(finding: &Finding) -> Vec<&'static str> {
    finding.locations.iter().map(comment_at).collect()
}
