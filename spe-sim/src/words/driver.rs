//! The choice of driver.

/// What moves the cores along. Programs are the same under every driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// An OS thread for each SPE, at full speed.
    Threads,
    /// One thread steps whichever core is earliest in virtual time. Runs repeat exactly, and predict
    /// time on a Cell.
    Timed,
    /// As `Threads`, with each SPE pinned to a core where the system allows that. It does not trace.
    /// Needs the feature `cross`, and is the default with it.
    Hardware,
}

impl Default for Driver {
    fn default() -> Self {
        if cfg!(feature = "cross") { Self::Hardware } else { Self::Threads }
    }
}

impl std::fmt::Display for Driver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Threads => "threads",
            Self::Timed => "timed",
            Self::Hardware => "hardware",
        })
    }
}
