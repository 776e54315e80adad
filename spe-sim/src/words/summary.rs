//! The report as text.

use super::{Prediction, Report};
use std::fmt;

/// `value` in the largest of `units`, each `step` times the one before, that leaves a whole part.
fn scaled(mut value: f64, step: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= step && unit + 1 < units.len() {
        value /= step;
        unit += 1;
    }
    let decimals = if unit == 0 { 0 } else { usize::from(value < 100.0) + usize::from(value < 10.0) };
    format!("{value:.decimals$} {}", units[unit])
}

fn size(bytes: u64) -> String {
    scaled(bytes as f64, 1024.0, &["B", "KiB", "MiB", "GiB", "TiB"])
}

fn duration(seconds: f64) -> String {
    scaled(seconds * 1e9, 1000.0, &["ns", "µs", "ms", "s"])
}

impl Report {
    fn table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut header = vec![
            "SPE",
            "direct",
            "transfers",
            "via PPE",
            "transfers",
            "switches",
            "local store",
            "host stack",
        ];
        if self.prediction.is_some() {
            header.extend(["computing", "waiting"]);
        }
        let mut rows = vec![header.into_iter().map(String::from).collect::<Vec<_>>()];
        for (id, spe) in self.spes.iter().enumerate() {
            let mut row = vec![id.to_string()];
            for path in [spe.direct, spe.via_ppe] {
                row.extend([size(path.bytes), path.transfers.to_string()]);
            }
            row.extend([
                spe.switches.to_string(),
                size(spe.local_store_peak as u64),
                size(spe.stack_peak as u64),
            ]);
            if let Some(prediction) = &self.prediction {
                let shares = prediction.spes[id];
                row.extend(
                    [shares.computing, shares.waiting()].map(|share| format!("{:.0}%", share * 100.0)),
                );
            }
            rows.push(row);
        }
        let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
        for row in &rows {
            let cells: Vec<String> =
                row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
            write!(f, "\n{}", cells.join("  "))?;
        }
        Ok(())
    }
}

impl fmt::Display for Prediction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "On a Cell: {}, with memory at {:.1} of {:.1} GB/s ({:.0}%).\n{}",
            duration(self.seconds),
            self.memory_share * self.memory_peak / 1e9,
            self.memory_peak / 1e9,
            self.memory_share * 100.0,
            self.bottleneck
        )?;
        if !self.computation_declared {
            f.write_str("\nThe program declared no cycles or flops, so its computation counted as free.")?;
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} SPE{} moved {} in {} ({} driver, {} backend).",
            self.spes.len(),
            if self.spes.len() == 1 { "" } else { "s" },
            size(self.bytes_moved()),
            duration(self.wall_seconds),
            self.driver,
            self.backend
        )?;
        self.table(f)?;
        if let Some(prediction) = &self.prediction {
            write!(f, "\n{prediction}")?;
        }
        if let Some(cut) = self.trace.as_ref().and_then(|trace| trace.cut_at) {
            write!(f, "\nThe trace was cut after {}, to keep it small.", duration(cut))?;
        }
        if self.checked && self.findings.is_empty() {
            f.write_str("\nThe checker found no race and no buffer overlap.")?;
        }
        self.findings.iter().try_for_each(|finding| write!(f, "\n{finding}"))?;
        self.advice.iter().try_for_each(|advice| write!(f, "\nadvice: {advice}"))
    }
}
