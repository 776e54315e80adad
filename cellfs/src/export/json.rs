//! The report as JSON.

use crate::{HotSpot, Location, Moment, Report, Traffic};
use serde_json::{Value, json};

/// The report as JSON, in schema 1. Later releases may add fields, and remove or change none.
pub fn json(report: &Report) -> String {
    format!("{:#}\n", value(report))
}

fn location(location: &Location) -> Value {
    json!({ "file": location.file, "line": location.line })
}

fn moment(moment: &Moment) -> Value {
    let line = moment.location.as_ref().map(location);
    json!({ "spe": moment.spe, "coroutine": moment.coroutine, "seconds": moment.seconds(), "location": line })
}

fn hot_spot(spot: &HotSpot) -> Value {
    json!({
        "function": spot.function,
        "file": spot.location.as_ref().map(|location| &location.file),
        "line": spot.location.as_ref().map(|location| location.line),
        "cycles": spot.cycles(),
        "share": spot.share,
        "causes": spot.causes.iter().map(|&(cause, cycles)| (cause, cycles)).collect::<Value>(),
    })
}

pub(super) fn value(report: &Report) -> Value {
    let prediction = report.prediction.as_ref();
    let traffic = |path: Traffic| json!({ "bytes": path.bytes, "transfers": path.transfers });
    let spes = report.spes.iter().enumerate().map(|(id, spe)| {
        json!({
            "id": id,
            "direct": traffic(spe.direct),
            "via_ppe": traffic(spe.via_ppe),
            "misaligned": spe.misaligned,
            "requests": spe.requests,
            "switches": spe.switches,
            "coroutines_peak": spe.coroutines_peak,
            "local_store_peak": spe.local_store_peak,
            "stack_peak": spe.stack_peak,
            "shares": prediction.map(|prediction| prediction.spes[id]).map(|shares| json!({
                "computing": shares.computing,
                "overhead": shares.overhead,
                "waiting_for_transfers": shares.waiting_for_transfers,
                "waiting_for_messages": shares.waiting_for_messages,
                "mfc_busy": shares.mfc_busy,
                "ended": shares.ended,
            })),
        })
    });
    let findings = report.findings.iter().map(|finding| {
        json!({
            "kind": finding.kind.to_string(),
            "message": finding.message,
            "locations": finding.locations.iter().map(location).collect::<Value>(),
            "parties": finding.parties.iter().map(moment).collect::<Value>(),
            "file": finding.file,
            "start": finding.bytes.start,
            "end": (finding.bytes.end != u64::MAX).then_some(finding.bytes.end),
        })
    });
    let mut whole = json!({
        "schema": 1,
        "driver": report.driver.to_string(),
        "backend": report.backend.to_string(),
        "wall_seconds": report.wall_seconds,
        "model_seconds": report.model_seconds(),
        "bytes_moved": report.bytes_moved(),
        "spes": spes.collect::<Vec<_>>(),
        "prediction": prediction.map(|prediction| json!({
            "bottleneck": prediction.bottleneck,
            "computation_declared": prediction.computation_declared,
            "computation_counted": prediction.computation_counted,
            "at_least": prediction.is_lower_bound(),
            "even_seconds": prediction.even_seconds,
            "hot_spots": prediction.hot_spots.iter().map(hot_spot).collect::<Value>(),
            "memory_share": prediction.memory_share,
            "memory_peak": prediction.memory_peak,
            "ppe_share": prediction.ppe_share,
        })),
        "checked": report.checked,
        "findings": findings.collect::<Vec<_>>(),
        "not_checked": report.not_checked,
        "advice": report.advice,
    });
    if let Some(failure) = &report.failure {
        whole["failure"] = json!(failure);
        whole["stopped"] = report.stopped.iter().map(moment).collect();
    }
    if !report.runs.is_empty() {
        let run = |run: &Report| {
            let mut fields = value(run);
            fields["start_seconds"] = json!(run.start_seconds);
            fields
        };
        whole["runs"] = report.runs.iter().map(run).collect();
    }
    whole
}
