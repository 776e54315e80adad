//! A chart of a table: lines where only the number of tasks varies, else dots on a logarithmic axis.

use super::report::{quantity, times};
use super::table::{Case, Entry, Table, Unit};
use crate::chart::{Dot, DotChart, LineChart};
use cellfs::Result;

pub fn svg(table: &Table) -> Result<String> {
    if table.cases.iter().all(|case| case.tasks.is_some()) { lines(table) } else { dots(table) }
}

fn lines(table: &Table) -> Result<String> {
    let line = |(index, entry): (usize, &Entry)| {
        let point = |case: &Case| Some((case.tasks? as u64, case.entries[index].summary()?.median * 1e3));
        (entry.contender.clone(), table.cases.iter().filter_map(point).collect())
    };
    let lines = table.cases[0].entries.iter().enumerate().map(line).collect();
    LineChart { title: &table.title, x_label: "tasks", y_label: "median time (ms)", lines, ideal: Vec::new() }
        .svg()
}

fn dots(table: &Table) -> Result<String> {
    let group = |case: &Case| {
        let dot = |entry: &Entry| {
            let summary = entry.summary();
            let note = summary.map_or("skipped".into(), |summary| {
                format!("{}, {}", quantity(summary.median, table.unit), times(case.ratio(entry)))
            });
            let span =
                summary.map(|summary| [summary.lower_quartile, summary.median, summary.upper_quartile]);
            Dot { name: entry.contender.clone(), span, note }
        };
        (case.name.clone(), case.entries.iter().map(dot).collect())
    };
    let tick_label = |value: f64| match table.unit {
        Unit::Seconds => quantity(value, table.unit).replace(".00 ", " ").replace(".0 ", " "),
        Unit::Bytes => format!("{value:.0} B"),
    };
    DotChart {
        title: &table.title,
        x_label: "median and quartiles, on a logarithmic scale; less is better",
        tick_label: &tick_label,
        groups: table.cases.iter().map(group).collect(),
    }
    .svg()
}
