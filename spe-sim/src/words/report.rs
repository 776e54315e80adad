//! What a run did.

use super::{Driver, Finding, HotSpot, Moment, Trace};
use cor_backends::Backend;
use std::sync::Arc;

/// What a run did. `Display` gives a summary for people.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The driver that ran it.
    pub driver: Driver,
    /// How its coroutines were built.
    pub backend: Backend,
    /// How long it took on this computer.
    pub wall_seconds: f64,
    /// How it would go on a Cell, if it was timed.
    pub prediction: Option<Prediction>,
    /// What each SPE did.
    pub spes: Vec<SpeReport>,
    /// Whether the checker was on.
    pub checked: bool,
    /// The faults that the checker found: the first 100.
    pub findings: Vec<Finding>,
    pub(crate) more_findings: bool,
    /// What the checker looked for besides races and buffer overlaps.
    pub(crate) also_checked: Vec<String>,
    /// What the checker could not see, and why.
    pub not_checked: Vec<String>,
    /// Why the run stopped before its end, if it did.
    pub failure: Option<String>,
    /// After a failure, the coroutine that failed, or else those that had not ended.
    pub stopped: Vec<Moment>,
    /// Ways to make the program faster or safer. Advice never fails a run.
    pub advice: Vec<String>,
    /// The timeline, if one was asked for.
    pub trace: Option<Trace>,
    /// If this is a [total](Self::append), each of its runs, without their timelines.
    pub runs: Vec<Report>,
    /// For one of those runs, where it starts on the total's timeline.
    pub start_seconds: f64,
    /// For a total, the longest of its runs' predicted times.
    pub(crate) longest_run_seconds: f64,
}

impl Report {
    /// The bytes that all SPEs read and wrote, by either path.
    pub fn bytes_moved(&self) -> u64 {
        self.spes.iter().map(|spe| spe.direct.bytes + spe.via_ppe.bytes).sum()
    }

    /// The predicted time on a Cell, if the run was timed.
    pub fn model_seconds(&self) -> Option<f64> {
        self.prediction.as_ref().map(|prediction| prediction.seconds)
    }
}

/// What one SPE did.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SpeReport {
    /// Data that the MFC moved. A transfer is at most 16 KiB.
    pub direct: Traffic,
    /// Data that went in messages through the PPE. A transfer is one read or write.
    pub via_ppe: Traffic,
    /// How many of those transfers would have been direct if aligned to 16 bytes.
    pub misaligned: u64,
    pub(crate) first_misaligned: Option<Arc<str>>,
    /// Requests of any kind sent to the PPE.
    pub requests: u64,
    /// How often a coroutine was started or resumed.
    pub switches: u64,
    /// The most coroutines alive at once.
    pub coroutines_peak: usize,
    /// The most bytes of local store in use at once, with the heap and stack frames where they are counted.
    pub local_store_peak: usize,
    /// The most bytes of host stack that one coroutine used. Host frames are not the SPU's, and this
    /// varies with the backend and the build.
    pub stack_peak: usize,
}

/// Data moved by one path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// How many transfers.
    pub transfers: u64,
    /// How many bytes in all.
    pub bytes: u64,
}

/// How a run would go on a Cell. Shares are fractions of the whole run, from 0 to 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// From the start until the last core ends.
    pub seconds: f64,
    /// How each SPE spent that time.
    pub spes: Vec<TimeShares>,
    /// Memory traffic as a share of its peak.
    pub memory_share: f64,
    /// That peak, in bytes a second.
    pub memory_peak: f64,
    /// The share in which the PPE served requests.
    pub ppe_share: f64,
    /// Whether the program declared its computation, even as no cycles at all.
    pub computation_declared: bool,
    /// Whether its computation was counted from what it executed.
    pub computation_counted: bool,
    /// The few places that took most of the counted cycles, the largest first.
    pub hot_spots: Vec<HotSpot>,
    /// If the load is uneven, about how long the run would take with equal shares.
    pub even_seconds: Option<f64>,
    /// What limits the run, in a sentence.
    pub bottleneck: String,
}

impl Prediction {
    /// Whether computation was neither counted nor declared, so that a Cell takes at least this long.
    pub fn is_lower_bound(&self) -> bool {
        !self.computation_declared && !self.computation_counted
    }
}

/// How one SPE spent a timed run. The rest of the run, it had not started or had ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TimeShares {
    /// On the work that was counted or declared.
    pub computing: f64,
    /// On switching coroutines, issuing commands, polling and atomics.
    pub overhead: f64,
    /// Idle until a transfer landed.
    pub waiting_for_transfers: f64,
    /// Idle until the PPE replied or another core acted.
    pub waiting_for_messages: f64,
    /// Beside all those, the share in which its MFC moved data.
    pub mfc_busy: f64,
    /// The share of the run that had passed when it ended.
    pub ended: f64,
}

impl TimeShares {
    /// Idle for either reason.
    pub fn waiting(&self) -> f64 {
        self.waiting_for_transfers + self.waiting_for_messages
    }
}
