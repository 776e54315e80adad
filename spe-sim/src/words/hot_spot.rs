//! Where a program's computing time goes.

use super::location::Location;
use std::fmt;

/// A part of the program, and the cycles that were counted for it on all SPEs together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HotSpot {
    /// The function that it is, or is in.
    pub function: String,
    /// Its line, if that is known.
    pub location: Option<Location>,
    /// The cycles by cause, such as `stalls` or `branches`. In a report the largest comes first.
    pub causes: Vec<(&'static str, f64)>,
    /// In a report, its share of all counted cycles, from 0 to 1.
    pub share: f64,
}

impl HotSpot {
    /// A part of `function` that took the cycles in `causes`.
    pub fn new(
        function: impl Into<String>,
        location: Option<Location>,
        causes: Vec<(&'static str, f64)>,
    ) -> Self {
        Self { function: function.into(), location, causes, share: 0.0 }
    }

    /// The cycles of all causes.
    pub fn cycles(&self) -> f64 {
        self.causes.iter().map(|(_, cycles)| cycles).sum()
    }
}

impl fmt::Display for HotSpot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:3.0}% {}", self.share * 100.0, self.function)?;
        self.location.iter().try_for_each(|location| write!(f, " at {location}"))?;
        let shares = self.causes.iter().map(|(cause, cycles)| (cause, cycles / self.cycles() * 100.0));
        let large: Vec<String> = shares
            .filter(|(_, share)| *share >= 5.0)
            .map(|(cause, share)| format!("{cause} {share:.0}%"))
            .collect();
        write!(f, ": {}", large.join(", "))
    }
}
