//! The report as JSON.

use crate::{Report, Traffic};
use serde_json::{Value, json};

/// The report as JSON, in schema 1. Later releases may add fields, and remove or change none.
pub fn json(report: &Report) -> String {
    format!("{:#}\n", value(report))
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
            })),
        })
    });
    let findings = report.findings.iter().map(|finding| {
        json!({
            "kind": finding.kind.to_string(),
            "message": finding.message,
            "file": finding.file,
            "start": finding.bytes.start,
            "end": (finding.bytes.end != u64::MAX).then_some(finding.bytes.end),
        })
    });
    json!({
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
            "memory_share": prediction.memory_share,
            "memory_peak": prediction.memory_peak,
            "ppe_share": prediction.ppe_share,
        })),
        "checked": report.checked,
        "findings": findings.collect::<Vec<_>>(),
        "advice": report.advice,
    })
}
