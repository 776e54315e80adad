//! Adds up the runs of a program that has several.

use super::time::nanoseconds;
use super::{HotSpot, Moment, Prediction, Report, SpeReport, TimeShares, Trace};

/// A total keeps no more of these than one run does.
const MOST_SPANS: usize = 100_000;
const MOST_FINDINGS: usize = 100;
/// Runs that differ a little give advice that differs a little.
const MOST_SENTENCES: usize = 20;

impl Report {
    /// Makes this the total of itself and a run that came after it, and lists both in [`runs`](Self::runs).
    ///
    /// Times and counts are added, peaks are the highest, and the timeline goes on through the later
    /// run. The time that the host spent between them is left out.
    pub fn append(&mut self, later: &Self) {
        if self.runs.is_empty() {
            self.runs.push(self.without_timeline());
            self.longest_run_seconds = self.model_seconds().unwrap_or_default();
        }
        let last = &self.runs[self.runs.len() - 1];
        let start = last.start_seconds + last.model_seconds().unwrap_or(last.wall_seconds);
        let longest = self.longest_run_seconds;
        let mut run = later.without_timeline();
        run.start_seconds = start;
        let moments = run.findings.iter_mut().flat_map(|finding| &mut finding.parties);
        moments
            .chain(&mut run.stopped)
            .for_each(|moment: &mut Moment| moment.time += nanoseconds(start * 1e9));

        self.longest_run_seconds = longest.max(run.model_seconds().unwrap_or_default());
        self.wall_seconds += run.wall_seconds;
        self.prediction = self
            .prediction
            .take()
            .zip(run.prediction.as_ref())
            .map(|(total, next)| add_predictions(total, next, longest));
        self.spes.resize_with(self.spes.len().max(run.spes.len()), SpeReport::default);
        self.spes.iter_mut().zip(&run.spes).for_each(|(total, next)| add_spe(total, next));
        self.checked &= run.checked;
        self.findings.extend_from_slice(&run.findings);
        self.more_findings |= run.more_findings || self.findings.len() > MOST_FINDINGS;
        self.findings.truncate(MOST_FINDINGS);
        self.also_checked.retain(|kind| run.also_checked.contains(kind));
        add_sentences(&mut self.not_checked, &run.not_checked);
        add_sentences(&mut self.advice, &run.advice);
        if run.failure.is_some() {
            (self.failure, self.stopped) = (run.failure.clone(), run.stopped.clone());
        }
        if let Some(trace) = &later.trace {
            add_trace(self.trace.get_or_insert_default(), trace, start);
        }
        self.runs.push(run);
    }

    fn without_timeline(&self) -> Self {
        Self { trace: None, runs: Vec::new(), ..self.clone() }
    }
}

fn add_sentences(total: &mut Vec<String>, next: &[String]) {
    for sentence in next {
        if total.len() < MOST_SENTENCES && !total.contains(sentence) {
            total.push(sentence.clone());
        }
    }
}

fn add_spe(total: &mut SpeReport, next: &SpeReport) {
    for (total, next) in [(&mut total.direct, next.direct), (&mut total.via_ppe, next.via_ppe)] {
        total.bytes += next.bytes;
        total.transfers += next.transfers;
    }
    total.misaligned += next.misaligned;
    total.requests += next.requests;
    total.switches += next.switches;
    total.coroutines_peak = total.coroutines_peak.max(next.coroutines_peak);
    total.local_store_peak = total.local_store_peak.max(next.local_store_peak);
    total.stack_peak = total.stack_peak.max(next.stack_peak);
}

/// The bottleneck is that of the longest run, and the earlier runs' longest took `longest`.
fn add_predictions(mut total: Prediction, next: &Prediction, longest: f64) -> Prediction {
    let seconds = total.seconds + next.seconds;
    let weight = if seconds > 0.0 { next.seconds / seconds } else { 0.0 };
    let mix = |earlier: f64, later: f64| earlier * (1.0 - weight) + later * weight;
    total.spes.resize(total.spes.len().max(next.spes.len()), TimeShares::default());
    for (spe, shares) in total.spes.iter_mut().enumerate() {
        let later = next.spes.get(spe).copied().unwrap_or_default();
        *shares = TimeShares {
            computing: mix(shares.computing, later.computing),
            overhead: mix(shares.overhead, later.overhead),
            waiting_for_transfers: mix(shares.waiting_for_transfers, later.waiting_for_transfers),
            waiting_for_messages: mix(shares.waiting_for_messages, later.waiting_for_messages),
            mfc_busy: mix(shares.mfc_busy, later.mfc_busy),
            ended: mix(if spe < next.spes.len() { 1.0 } else { shares.ended }, later.ended),
        };
    }
    let even_seconds = |run: &Prediction| run.even_seconds.unwrap_or(run.seconds);
    Prediction {
        seconds,
        memory_share: mix(total.memory_share, next.memory_share),
        ppe_share: mix(total.ppe_share, next.ppe_share),
        computation_declared: total.computation_declared || next.computation_declared,
        computation_counted: total.computation_counted || next.computation_counted,
        hot_spots: add_hot_spots(&total.hot_spots, &next.hot_spots),
        even_seconds: total
            .even_seconds
            .or(next.even_seconds)
            .map(|_| even_seconds(&total) + even_seconds(next)),
        bottleneck: if next.seconds > longest { next.bottleneck.clone() } else { total.bottleneck },
        ..total
    }
}

fn add_hot_spots(earlier: &[HotSpot], later: &[HotSpot]) -> Vec<HotSpot> {
    let all_cycles = |spots: &[HotSpot]| spots.first().map_or(0.0, |spot| spot.cycles() / spot.share);
    let mut spots = earlier.to_vec();
    for spot in later {
        let is_same =
            |other: &&mut HotSpot| (&other.function, &other.location) == (&spot.function, &spot.location);
        let Some(total) = spots.iter_mut().find(is_same) else {
            spots.push(spot.clone());
            continue;
        };
        for &(cause, cycles) in &spot.causes {
            match total.causes.iter_mut().find(|known| known.0 == cause) {
                Some(known) => known.1 += cycles,
                None => total.causes.push((cause, cycles)),
            }
        }
        total.causes.sort_by(|a, b| b.1.total_cmp(&a.1));
    }
    spots.iter_mut().for_each(|spot| spot.share = spot.cycles() / (all_cycles(earlier) + all_cycles(later)));
    spots.sort_by(|a, b| b.share.total_cmp(&a.share));
    spots.truncate(earlier.len().max(later.len()));
    spots
}

fn add_trace(total: &mut Trace, next: &Trace, start: f64) {
    let room = MOST_SPANS.saturating_sub(total.spans.len());
    let cuts = [next.cut_at, next.spans.get(room).map(|span| span.seconds.start)];
    total.cut_at = total.cut_at.or(cuts.into_iter().flatten().reduce(f64::min).map(|cut| start + cut));
    total.spans.extend(next.spans.iter().take(room).cloned().map(|mut span| {
        span.seconds = start + span.seconds.start..start + span.seconds.end;
        span
    }));
}
