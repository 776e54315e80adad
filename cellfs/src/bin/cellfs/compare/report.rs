//! The results as text and as JSON.

use super::host::Host;
use super::table::{Case, Entry, Method, Scale, Table, Unit};
use serde_json::{Value, json};

const SCHEMA: u32 = 1;
const TEXT_WIDTH: usize = 96;

pub fn heading(host: &Host, method: Method) -> String {
    let mut heading = format!(
        "cellfs {} on {host}\n\
         Each figure: the median of {} interleaved samples, ± half the range of their middle half, and its\n\
         ratio to the best for the same work. Less is better.\n",
        env!("CARGO_PKG_VERSION"),
        method.repetitions
    );
    if !host.optimised {
        heading += "warning: this is a debug build, so its times and ratios mislead; build with --release\n";
    }
    if method.scale == Scale::Tiny {
        heading += "warning: --tiny sizes are too small for the figures to mean anything\n";
    }
    heading
}

fn three_digits(value: f64) -> String {
    let decimals = [99.95, 9.995].iter().filter(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

/// A value to three digits, in the unit that suits it.
pub fn quantity(value: f64, unit: Unit) -> String {
    let (mut value, step, names) = match unit {
        Unit::Seconds => (value * 1e9, 1000.0, &["ns", "µs", "ms", "s"][..]),
        Unit::Bytes if value < 999.5 => return format!("{value:.0} B"),
        Unit::Bytes => (value, 1024.0, &["B", "KiB", "MiB"][..]),
    };
    let mut index = 0;
    while value >= 999.5 && index + 1 < names.len() {
        (value, index) = (value / step, index + 1);
    }
    format!("{} {}", three_digits(value), names[index])
}

pub fn times(ratio: Option<f64>) -> String {
    ratio.map_or(String::new(), |ratio| three_digits(ratio) + "×")
}

fn figure(case: &Case, entry: &Entry, unit: Unit) -> String {
    let Some(summary) = entry.summary() else { return format!("{:>9}", "skipped") };
    let half_range = (summary.upper_quartile - summary.lower_quartile) / 2.0;
    let spread = match &entry.samples {
        Ok(samples) if samples.len() > 1 && summary.median > 0.0 => {
            format!("±{:.0}%", 100.0 * half_range / summary.median)
        }
        _ => String::new(),
    };
    format!("{:>9} {spread:<4} {:>6}", quantity(summary.median, unit), times(case.ratio(entry)))
}

/// The cases go across or down, whichever makes the table narrower.
pub fn text(table: &Table) -> String {
    let contenders = table.cases[0].entries.iter().map(|entry| entry.contender.clone());
    let mut rows = vec![Vec::from_iter([String::new()].into_iter().chain(contenders))];
    for case in &table.cases {
        let figures = case.entries.iter().map(|entry| figure(case, entry, table.unit));
        rows.push([case.name.clone()].into_iter().chain(figures).collect());
    }
    if rows.len() < rows[0].len() {
        rows =
            (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column].clone()).collect()).collect();
    }
    rows[0].iter_mut().skip(1).for_each(|name| *name = format!("  {name}"));

    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let mut text = format!("\n{}\n{}\n", table.title, textwrap::fill(&table.work, TEXT_WIDTH - 1));
    for row in &rows {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("  {cell:<0$}", width(column)));
        text += cells.collect::<String>().trim_end();
        text += "\n";
    }
    for case in &table.cases {
        let mut reasons: Vec<&String> =
            case.entries.iter().filter_map(|entry| entry.samples.as_ref().err()).collect();
        reasons.dedup();
        text.extend(reasons.iter().map(|why| format!("  skipped at {}: {why}\n", case.name)));
    }
    text
}

pub fn json(host: &Host, method: Method, tables: &[(String, Table)]) -> Value {
    let result = |case: &Case, entry: &Entry| {
        let summary = entry.summary();
        json!({
            "contender": entry.contender,
            "median": summary.map(|summary| summary.median),
            "quartiles": summary.map(|summary| [summary.lower_quartile, summary.upper_quartile]),
            "ratio": case.ratio(entry),
            "samples": entry.samples.as_deref().unwrap_or_default(),
            "skipped": entry.samples.as_ref().err(),
        })
    };
    let case = |case: &Case| {
        let results = Vec::from_iter(case.entries.iter().map(|entry| result(case, entry)));
        json!({ "name": case.name, "results": results })
    };
    let table = |(experiment, table): &(String, Table)| {
        json!({
            "experiment": experiment,
            "id": table.id,
            "title": table.title,
            "work": table.work,
            "unit": match table.unit { Unit::Seconds => "seconds", Unit::Bytes => "bytes" },
            "cases": Vec::from_iter(table.cases.iter().map(case)),
        })
    };
    json!({
        "schema": SCHEMA,
        "version": env!("CARGO_PKG_VERSION"),
        "optimised": host.optimised,
        "host": { "processor": host.processor, "cores": host.cores, "system": host.system },
        "sizes": method.scale.pick("tiny", "default", "full"),
        "repetitions": method.repetitions,
        "tables": Vec::from_iter(tables.iter().map(table)),
    })
}

#[test]
fn quantities_keep_three_digits() {
    let seconds = [4.321e-9, 9.996e-9, 999.6e-9, 0.0123, 4567.8].map(|value| quantity(value, Unit::Seconds));
    assert_eq!(seconds, ["4.32 ns", "10.0 ns", "1.00 µs", "12.3 ms", "4568 s"]);
    let bytes = [0.0, 24.0, 4608.0].map(|value| quantity(value, Unit::Bytes));
    assert_eq!(bytes, ["0 B", "24 B", "4.50 KiB"]);
}
