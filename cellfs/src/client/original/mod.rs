//! The original CellFS's limits, to which `--portable` holds the SPEs.
//!
//! Where the original merely differs, the client does as it does. Where it would hang or corrupt data, that
//! is a finding, and the client then does what the program meant, so that one run shows every such place.

mod file;
mod lengths;
mod pipes;

pub(super) use file::{MAX_DATA, OriginalFile};

use super::path::Path;
use crate::protocol::devices::DeviceKind;
use spe_sim::FindingKind;
use spe_sim::service::{Caller, Fault};

/// What the cores of one run share.
#[derive(Default)]
pub(crate) struct Original {
    lengths: lengths::Lengths,
    pipes: pipes::Pipes,
}

impl Original {
    /// Runs `create`, which creates the file at `path`.
    pub(super) fn create<T>(&self, caller: Caller<'_>, path: &Path, create: impl FnOnce() -> T) -> T {
        match path.device.kind {
            DeviceKind::Pipes => self.pipes.create(caller, path, create),
            _ => create(),
        }
    }

    pub(super) fn note_removal(&self, path: &Path) {
        self.pipes.forget(path);
    }
}

/// A fault of the running coroutine. `deed` follows its name, and says what would happen under the original.
pub(crate) fn fault(caller: Caller<'_>, deed: impl std::fmt::Display, cure: &str) -> Fault {
    let party = caller.party();
    Fault::new(FindingKind::Portability, format!("{party} {deed}"), cure).by(party)
}

/// Reports that an SPE has removed a file.
pub(super) fn report_removal(caller: Caller<'_>) {
    let deed = "removes a file, but the original CellFS's library has no spc_remove, so that would not link";
    caller.reporter().report(fault(caller, deed, REMOVAL_CURE));
}

pub(crate) const REMOVAL_CURE: &str = "empty the file by creating it again, or leave its removal to the host";
