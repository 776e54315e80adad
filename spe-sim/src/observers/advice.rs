//! Reads a report as an experienced Cell programmer would.

use crate::words::{Prediction, Report, TimeShares};

/// A resource this busy is what the others wait for.
const SATURATED: f64 = 0.8;
/// A share of the time that is worth overlapping with something else.
const EXPOSED: f64 = 0.3;

fn percent(share: f64) -> String {
    format!("{:.0}%", share * 100.0)
}

/// The SPE that others would wait for: the one with the most work and transfers of its own.
fn critical(spes: &[TimeShares]) -> (usize, TimeShares) {
    let load = |spe: &TimeShares| spe.computing + spe.overhead + spe.waiting_for_transfers;
    let heavier = |best: (usize, TimeShares), next: (usize, TimeShares)| {
        if load(&next.1) > load(&best.1) { next } else { best }
    };
    spes.iter().copied().enumerate().reduce(heavier).unwrap_or_default()
}

fn bottleneck(prediction: &Prediction) -> String {
    let (id, spe) = critical(&prediction.spes);
    let busiest = [prediction.memory_share, prediction.ppe_share, spe.mfc_busy, spe.computing]
        .into_iter()
        .fold(SATURATED, f64::max);
    if prediction.memory_share == busiest {
        let share = percent(prediction.memory_share);
        return format!(
            "Memory is the limit: it runs at {share} of its peak, so more SPEs will hardly help."
        );
    }
    if prediction.ppe_share == busiest {
        let share = percent(prediction.ppe_share);
        return format!("The PPE is the limit: it serves requests {share} of the time.");
    }
    if spe.mfc_busy == busiest {
        let share = percent(spe.mfc_busy);
        return format!("The MFC is the limit: SPE {id}'s moves data {share} of the time, so use more SPEs.");
    }
    if spe.computing.min(spe.waiting_for_transfers) >= EXPOSED {
        let [computes, waits] = [spe.computing, spe.waiting_for_transfers].map(percent);
        return format!(
            "Computation and transfers take turns: SPE {id} computes {computes} of the time, and waits {waits}."
        );
    }
    let causes = [
        (spe.computing, "Computation", "computes"),
        (spe.waiting_for_transfers, "Transfer time", "waits for transfers"),
        (spe.waiting_for_messages, "Communication", "waits for the PPE or another core"),
        (spe.overhead, "Overhead", "switches, polls or issues commands"),
    ];
    let (share, cause, verb) = causes.into_iter().fold(causes[0], |a, b| if b.0 > a.0 { b } else { a });
    format!("{cause} is the limit: SPE {id} {verb} {} of the time.", percent(share))
}

pub(super) fn conclude(report: &mut Report) {
    if let Some(prediction) = &mut report.prediction {
        prediction.bottleneck = bottleneck(prediction);
    }
    report.advice =
        [misaligned(report), tiny_transfers(report), lone_coroutine(report)].into_iter().flatten().collect();
}

fn misaligned(report: &Report) -> Option<String> {
    let file = report.spes.iter().find_map(|spe| spe.first_misaligned.as_ref())?;
    let count: u64 = report.spes.iter().map(|spe| spe.misaligned).sum();
    Some(format!(
        "{count} misaligned transfer{} took the slow path through the PPE, the first on {file}; \
         make the buffer's address, the offset and the size multiples of 16 bytes",
        if count == 1 { "" } else { "s" }
    ))
}

fn tiny_transfers(report: &Report) -> Option<String> {
    let transfers: u64 = report.spes.iter().map(|spe| spe.direct.transfers).sum();
    let mean = report.spes.iter().map(|spe| spe.direct.bytes).sum::<u64>().checked_div(transfers)?;
    (transfers >= 1000 && mean < 128).then(|| {
        format!("transfers average {mean} bytes, but memory moves 128 at a time; use fewer, larger blocks")
    })
}

fn lone_coroutine(report: &Report) -> Option<String> {
    let prediction = report.prediction.as_ref().filter(|prediction| prediction.memory_share < SATURATED)?;
    let (id, spe) = critical(&prediction.spes);
    let exposed = spe.waiting_for_transfers >= EXPOSED && spe.mfc_busy < SATURATED;
    (exposed && report.spes[id].direct.transfers >= 8).then(|| {
        format!(
            "SPE {id} waits for transfers {} of the time while memory has room; \
             another coroutine would run meanwhile",
            percent(spe.waiting_for_transfers)
        )
    })
}
