//! Who does something, and what a coroutine can wait for.

use super::location::{CallSite, Location};
use super::time::{Time, seconds};
use std::fmt;
use std::sync::Arc;

/// A coroutine in the act of doing something. `Display` gives its name, such as `SPE 3, coroutine 1 (reader)`.
#[derive(Clone, Debug)]
pub struct Party {
    pub(crate) core: usize,
    pub(crate) coroutine: usize,
    pub(crate) label: Arc<str>,
    pub(crate) site: CallSite,
    pub(crate) time: Time,
}

impl Party {
    /// A time for a party whose clock cannot be read, because its core is stuck.
    pub(crate) const END_OF_TRACE: Time = Time::MAX;

    /// Its core: an SPE's index, or the count of SPEs for the PPE.
    pub fn core(&self) -> usize {
        self.core
    }

    /// The same party at another place in the source.
    #[must_use]
    pub fn at(mut self, site: CallSite) -> Self {
        self.site = site;
        self
    }
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

/// Where a coroutine was, in the source and on the timeline, at a finding or a failure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Moment {
    /// The SPE's index, or `None` for the PPE's program.
    pub spe: Option<usize>,
    /// The coroutine's number.
    pub coroutine: usize,
    /// The coroutine in words, such as `SPE 3, coroutine 1 (reader)`.
    pub who: Arc<str>,
    /// Its line, if that is known.
    pub location: Option<Location>,
    pub(crate) time: Time,
}

impl Moment {
    /// When, on the clock of the [`Trace`](crate::Trace).
    pub fn seconds(&self) -> f64 {
        seconds(self.time)
    }
}

/// What messages call a core. Cores are numbered with the SPEs first and the PPE last.
pub(crate) fn core_name(core: usize, spes: usize) -> String {
    if core == spes { "PPE".into() } else { format!("SPE {core}") }
}

/// Why a coroutine is blocked.
#[derive(Clone)]
pub(crate) enum Wait {
    Transfer,
    Tags(u32),
    Reply {
        operation: &'static str,
        subject: Arc<str>,
    },
    /// For a change at the port of `spe`, which only core `peer` can make, or else any core.
    Port {
        what: &'static str,
        spe: usize,
        peer: Option<usize>,
    },
    Join(Arc<str>),
    /// A runtime has nothing for this core to do. No deadlock lists that.
    Work,
    /// For other cores, in words that a runtime or the caller chose.
    Named {
        operation: &'static str,
        subject: Arc<str>,
    },
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transfer => f.write_str("waits for a transfer"),
            Self::Tags(mask) => write!(f, "waits for tag mask {mask:#x}"),
            Self::Reply { operation, subject } | Self::Named { operation, subject } => {
                write!(f, "waits to {operation} {subject}")
            }
            Self::Port { what, spe, .. } => write!(f, "waits to {what} of SPE {spe}"),
            Self::Work => f.write_str("is idle"),
            Self::Join(whom) => write!(f, "waits to join {whom}"),
        }
    }
}

/// What a service knows of why a coroutine's wait does not end.
#[derive(Clone, Debug)]
pub struct WaitNote {
    pub(crate) core: usize,
    pub(crate) coroutine: usize,
    pub(crate) text: String,
    pub(crate) others: Vec<(Party, String)>,
}

impl WaitNote {
    /// Adds `text` to the line about that coroutine, after a semicolon. Of several notes about it, the first is shown.
    pub fn new(core: usize, coroutine: usize, text: impl Into<String>) -> Self {
        Self { core, coroutine, text: text.into(), others: Vec::new() }
    }

    /// Also shows the line of `party`, with a remark such as `opened it here`.
    #[must_use]
    pub fn with(mut self, party: Party, remark: impl Into<String>) -> Self {
        self.others.push((party, remark.into()));
        self
    }
}
