//! Reads a report as an experienced Cell programmer would.

use super::Cures;
use crate::words::units::duration;
use crate::words::{Prediction, Report, SpeReport, TimeShares};

/// A resource this busy is what the others wait for.
const SATURATED: f64 = 0.8;
/// A share of the time that is worth overlapping with something else.
const EXPOSED: f64 = 0.3;
/// An SPE that ends before this share of the run ends long before the others.
const EARLY: f64 = 0.75;
/// Equal shares must cut the time to this, or the load is even enough.
const WORTH_EVENING: f64 = 0.85;

fn percent(share: f64) -> String {
    format!("{:.0}%", share * 100.0)
}

/// The share of the run that an SPE spends on its own work and transfers.
fn load(spe: &TimeShares) -> f64 {
    spe.computing + spe.overhead + spe.waiting_for_transfers
}

/// The SPE that others would wait for: the one with the most work and transfers of its own.
fn critical(spes: &[TimeShares]) -> (usize, TimeShares) {
    let heavier = |best: (usize, TimeShares), next: (usize, TimeShares)| {
        if load(&next.1) > load(&best.1) { next } else { best }
    };
    spes.iter().copied().enumerate().reduce(heavier).unwrap_or_default()
}

fn mean_load(spes: &[TimeShares]) -> f64 {
    spes.iter().map(load).sum::<f64>() / spes.len() as f64
}

/// The time with equal shares, if that is much less, and some SPEs end early or wait for a busy one, as at a barrier.
fn even_seconds(prediction: &Prediction, spes: &[TimeShares]) -> Option<f64> {
    let most = load(&critical(spes).1);
    let saved = most - mean_load(spes);
    // Sharing the work out takes nothing off memory or the PPE.
    let share = (1.0 - saved).max(prediction.memory_share).max(prediction.ppe_share);
    let uneven = (most >= SATURATED || spes.iter().any(|spe| spe.ended < EARLY)) && share <= WORTH_EVENING;
    (uneven && !prediction.is_lower_bound()).then_some(prediction.seconds * share)
}

fn bottleneck(prediction: &Prediction, used: &[TimeShares]) -> String {
    if prediction.is_lower_bound() {
        return "The program declared no cycles or flops and none were counted, so its computation \
                counted as free, and no bottleneck can be named."
            .into();
    }
    let (id, spe) = critical(&prediction.spes);
    if let Some(even) = prediction.even_seconds {
        let [most, mean] = [load(&spe), mean_load(used)].map(percent);
        return format!(
            "The load is uneven: SPE {id} works {most} of the time, and the average SPE {mean}. \
             With equal shares the run would take about {}.",
            duration(even)
        );
    }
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

pub(super) fn conclude(report: &mut Report, cures: &Cures) {
    if let Some(prediction) = &mut report.prediction {
        let is_used =
            |(_, spe): &(&TimeShares, &SpeReport)| !cures.spes_are_optional || spe.coroutines_peak > 1;
        let used: Vec<_> =
            prediction.spes.iter().zip(&report.spes).filter(is_used).map(|(shares, _)| *shares).collect();
        prediction.even_seconds = even_seconds(prediction, &used);
        prediction.bottleneck = bottleneck(prediction, &used);
    }
    let advice = [misaligned(report), tiny_transfers(report), lone_coroutine(report, cures.waiting)];
    report.advice.extend(advice.into_iter().flatten());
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
    // A runtime may have said so already, with the line.
    const CURE: &str = "use fewer, larger blocks";
    (transfers >= 1000 && mean < 128 && !report.advice.iter().any(|advice| advice.ends_with(CURE)))
        .then(|| format!("transfers average {mean} bytes, but memory moves 128 at a time; {CURE}"))
}

fn lone_coroutine(report: &Report, cure: &str) -> Option<String> {
    let prediction = report.prediction.as_ref().filter(|prediction| prediction.memory_share < SATURATED)?;
    if prediction.is_lower_bound() || prediction.even_seconds.is_some() || report.failure.is_some() {
        return None;
    }
    let (id, spe) = critical(&prediction.spes);
    let exposed = spe.waiting_for_transfers >= EXPOSED && spe.mfc_busy < SATURATED;
    (exposed && report.spes[id].direct.transfers >= 8).then(|| {
        format!(
            "SPE {id} waits for transfers {} of the time while memory has room; {cure}",
            percent(spe.waiting_for_transfers)
        )
    })
}
