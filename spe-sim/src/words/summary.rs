//! The report as text.

use super::finding::describe_findings;
use super::units::{duration, listed, size};
use super::{Prediction, Report};
use std::fmt;

impl Report {
    /// For a run that was checked and is clean, one line on what was and was not looked for.
    pub fn verdict(&self) -> Option<String> {
        (self.checked && self.findings.is_empty() && self.failure.is_none()).then(|| {
            let others = listed(&self.also_checked, "or");
            let gaps = match &*self.not_checked {
                [] => String::new(),
                gaps => format!(" It could not check {}.", gaps.join("; nor ")),
            };
            format!(
                "The checker found no race and no buffer overlap, nor any {others}, on this schedule.{gaps}"
            )
        })
    }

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
            "On a Cell: {}{}, with memory at {:.1} of {:.1} GB/s ({:.0}%).\n{}",
            if self.is_lower_bound() { "at least " } else { "" },
            duration(self.seconds),
            self.memory_share * self.memory_peak / 1e9,
            self.memory_peak / 1e9,
            self.memory_share * 100.0,
            self.bottleneck
        )?;
        if !self.hot_spots.is_empty() {
            f.write_str("\nWhere the computing time goes:")?;
        }
        self.hot_spots.iter().try_for_each(|spot| write!(f, "\n  {spot}"))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.runs.is_empty() {
            write!(f, "In {} runs, ", self.runs.len())?;
        }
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
        self.verdict()
            .iter()
            .chain(&describe_findings(&self.findings))
            .try_for_each(|text| write!(f, "\n{text}"))?;
        self.advice.iter().try_for_each(|advice| write!(f, "\nadvice: {advice}"))
    }
}
