//! This process's part, if it is one of the many that `--seeds` or a sweep starts.

pub(crate) mod journal;

use parking_lot::Mutex;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Carries a [`Trial`] to another executable.
const VARIABLE: &str = "CELLFS_TRIAL_1";

/// How one of many runs treats the host's files.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    /// Where it records each file before changing it. It has none if other runs are going on beside it.
    pub(crate) journal: Option<PathBuf>,
    /// Whether it writes the files that its flags name.
    pub(crate) writes_outputs: bool,
}

static CURRENT: LazyLock<Mutex<Option<Trial>>> = LazyLock::new(|| {
    let value = std::env::var_os(VARIABLE).unwrap_or_default();
    Mutex::new(value.as_bytes().split_first().map(|(&first, path)| Trial {
        journal: (!path.is_empty()).then(|| OsString::from_vec(path.into()).into()),
        writes_outputs: first == b'+',
    }))
});

impl Trial {
    pub(crate) fn current() -> Option<Self> {
        CURRENT.lock().clone()
    }

    /// Makes this the part of the calling process, which has just been forked.
    pub fn enter(&self) {
        *CURRENT.lock() = Some(self.clone());
    }

    /// The environment variable that gives this part to a new executable.
    pub(crate) fn variable(&self) -> (&'static str, OsString) {
        let mut value = OsString::from(if self.writes_outputs { "+" } else { "-" });
        value.extend(self.journal.as_ref().map(|path| path.as_os_str()));
        (VARIABLE, value)
    }
}

/// False in a run whose outputs would only be overwritten by a later seed's.
pub fn writes_outputs() -> bool {
    CURRENT.lock().as_ref().is_none_or(|trial| trial.writes_outputs)
}

/// False in a run of which nobody will learn more than whether it passed.
pub(crate) fn is_seen() -> bool {
    CURRENT.lock().as_ref().is_none_or(|trial| trial.writes_outputs || trial.journal.is_some())
}

/// To be called before the host's file at `path` is created, changed or removed.
pub(crate) fn before_changing(path: &Path) {
    match Trial::current() {
        None => {}
        Some(Trial { journal: Some(journal), .. }) => journal::record(&journal, path),
        // The runs beside this one could see the change. Failing has this one run again, alone.
        Some(Trial { journal: None, .. }) => std::process::exit(1),
    }
}
