//! The unit of time.

/// Virtual time, or wall time since the run began, in picoseconds.
pub(crate) type Time = u64;

pub(crate) fn seconds(time: Time) -> f64 {
    time as f64 / 1e12
}

pub(crate) fn nanoseconds(count: f64) -> Time {
    (count * 1e3) as Time
}
