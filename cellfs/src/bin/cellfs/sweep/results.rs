//! What a sweep measured: as tables, as CSV and as a chart.

use super::grid::{Axis, COROUTINES, Grid};
use crate::chart::LineChart;
use cellfs::Result;
use std::fmt;

/// One cell of the grid.
pub struct Measurement {
    pub wall_seconds: f64,
    pub model_seconds: Option<f64>,
    /// Whether the prediction leaves out the program's computing.
    pub is_lower_bound: bool,
    pub bytes_moved: u64,
    /// With its unit, for a program that has a measure of its work.
    pub rate: Option<(f64, String)>,
}

impl Measurement {
    /// The program's rate, or else its time.
    fn value(&self) -> (f64, &str) {
        let milliseconds = self.model_seconds.unwrap_or(self.wall_seconds) * 1e3;
        self.rate.as_ref().map_or((milliseconds, "ms"), |(rate, unit)| (*rate, unit))
    }

    /// Higher is better.
    fn speed(&self) -> f64 {
        if self.rate.is_some() { self.value().0 } else { self.value().0.recip() }
    }
}

pub struct Results<'a> {
    pub program: String,
    pub grid: &'a Grid,
    pub cells: Vec<Measurement>,
}

/// Version 1 began with the first eight. Later columns go after them.
const COLUMNS: &str = "spes,coroutines,wall_seconds,model_seconds,bytes_moved,value,unit,schema,speedup,ideal_speedup,efficiency,best";

impl Results<'_> {
    fn title(&self) -> String {
        let first = &self.cells[0];
        let place = match first.model_seconds {
            None => "on this computer",
            Some(_) if self.cells.iter().any(|cell| cell.is_lower_bound) => {
                "on a Cell if computing were free"
            }
            Some(_) => "predicted on a Cell",
        };
        format!("{}: {} {place}", self.program.replace(char::is_control, " "), first.value().1)
    }

    /// Of equally fast cells, the first, which has the fewest SPEs.
    fn best(&self) -> usize {
        let speed = |cell: usize| self.cells[cell].speed();
        (0..self.cells.len()).fold(0, |best, cell| if speed(cell) > speed(best) { cell } else { best })
    }

    /// Over the top of the cell's column. A program that takes no time at all has none.
    fn speed_up(&self, cell: usize) -> Option<f64> {
        let first = &self.cells[cell % self.grid.columns()];
        Some(self.cells[cell].speed() / first.speed()).filter(|ratio| ratio.is_finite())
    }

    fn ideal(&self, cell: usize) -> f64 {
        self.grid.spes_of(cell) as f64 / self.grid.spes[0] as f64
    }

    fn efficiency(&self, cell: usize) -> Option<f64> {
        self.speed_up(cell).map(|speed_up| speed_up / self.ideal(cell))
    }

    /// The names of the axes along which no predicted time changes.
    pub fn idle_axes(&self) -> Vec<&str> {
        let mut stride = self.grid.columns();
        let is_idle = |axis: &&Axis| {
            stride /= axis.values.len();
            let time = |cell: usize| self.cells[cell].model_seconds;
            let at_first_value = |cell: usize| cell - cell / stride % axis.values.len() * stride;
            axis.values.len() > 1
                && (0..self.cells.len())
                    .all(|cell| time(cell).is_some() && time(cell) == time(at_first_value(cell)))
        };
        self.grid.axes.iter().filter(is_idle).map(|axis| &*axis.name).collect()
    }

    pub fn csv(&self) -> String {
        let field = |text: &str| match text.contains([',', '"', '\n', '\r']) {
            true => format!(",\"{}\"", text.replace('"', "\"\"")),
            false => format!(",{text}"),
        };
        let number = |number: Option<f64>| number.map_or(String::new(), |number| number.to_string());
        let mut csv = COLUMNS.to_owned();
        for Axis { name, .. } in self.grid.axes.iter().filter(|axis| axis.name != COROUTINES) {
            let is_taken = COLUMNS.split(',').any(|column| column == name);
            csv += &field(&format!("{}{name}", if is_taken { "varied_" } else { "" }));
        }
        let best = self.best();
        for (cell, measured @ Measurement { wall_seconds, bytes_moved, .. }) in self.cells.iter().enumerate()
        {
            let (coroutines, others): (Vec<_>, Vec<_>) =
                self.grid.settings(cell).partition(|(axis, _)| axis.name == COROUTINES);
            let (spes, coroutines) =
                (self.grid.spes_of(cell), coroutines.first().map_or("", |(_, count)| count));
            let (model_seconds, (value, unit)) = (number(measured.model_seconds), measured.value());
            let [speed_up, efficiency] = [self.speed_up(cell), self.efficiency(cell)].map(number);
            csv += &format!(
                "\n{spes},{coroutines},{wall_seconds},{model_seconds},{bytes_moved},{value},{unit},1"
            );
            csv += &format!(",{speed_up},{},{efficiency},{}", self.ideal(cell), u8::from(cell == best));
            csv.extend(others.iter().map(|(_, value)| field(value)));
        }
        csv + "\n"
    }

    pub fn svg(&self) -> Result<String> {
        let columns = self.grid.columns();
        let line = |column: usize, value: &dyn Fn(usize) -> f64| -> Vec<(u64, f64)> {
            (column..self.cells.len())
                .step_by(columns)
                .map(|cell| (self.grid.spes_of(cell), value(cell)))
                .collect()
        };
        let measured = |column| (self.grid.heading(column), line(column, &|cell| self.cells[cell].value().0));
        // The ideal is that of the best cell's column.
        let first = &self.cells[self.best() % columns];
        let power = if first.rate.is_some() { 1 } else { -1 };
        let ideal = line(0, &|cell| first.value().0 * self.ideal(cell).powi(power));
        let (title, lines) = (self.title(), (0..columns).map(measured).collect());
        LineChart { title: &title, x_label: "SPEs", y_label: first.value().1, lines, ideal }.svg()
    }

    /// A table with a row for each count of SPEs: the count, the ideal if asked for, and what `show` makes
    /// of each cell.
    fn table(
        &self,
        f: &mut fmt::Formatter<'_>,
        with_ideal: bool,
        show: impl Fn(usize) -> String,
    ) -> fmt::Result {
        let columns = self.grid.columns();
        let heading = |column: usize| match &self.grid.axes[..] {
            [axis] if column > 0 => axis.values[column].replace(char::is_control, " "),
            _ => self.grid.heading(column),
        };
        // The space after each heading stands over the mark of the best cell.
        let headings = (0..columns).map(|column| heading(column) + " ");
        let mut rows: Vec<Vec<String>> = vec![
            ["SPEs".into()].into_iter().chain(with_ideal.then(|| "ideal".into())).chain(headings).collect(),
        ];
        let best = self.best();
        for first in (0..self.cells.len()).step_by(columns) {
            let mut row = vec![self.grid.spes_of(first).to_string()];
            row.extend(with_ideal.then(|| format!("{:.2}", self.ideal(first))));
            row.extend(
                (first..first + columns).map(|cell| show(cell) + if cell == best { "*" } else { " " }),
            );
            rows.push(row);
        }
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        rows.iter().try_for_each(|row| {
            let cells: Vec<String> =
                row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
            writeln!(f, "{}", cells.join("  ").trim_end())
        })
    }
}

impl fmt::Display for Results<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let smallest = self.cells.iter().map(|cell| cell.value().0).fold(f64::MAX, f64::min);
        let decimals = if smallest < 1.0 { 4 } else { 2 };
        writeln!(f, "{}", self.title())?;
        self.table(f, false, |cell| format!("{:.decimals$}", self.cells[cell].value().0))?;
        if let [first, _, ..] = self.grid.spes[..] {
            writeln!(f, "\nSpeed-up over {first} SPE{}, and efficiency", if first == 1 { "" } else { "s" })?;
            self.table(f, true, |cell| match self.speed_up(cell).zip(self.efficiency(cell)) {
                Some((speed_up, efficiency)) => format!("{speed_up:.2} {:>3.0}%", efficiency * 100.0),
                None => "-".into(),
            })?;
        }
        let (value, unit) = self.cells[self.best()].value();
        writeln!(f, "\n* The best is {value:.decimals$} {unit}, with {}", self.grid.flags(self.best()))
    }
}
