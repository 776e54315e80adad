//! Turns the call sites of one run into lines of source.

use crate::words::{CallSite, Location, Moment, Party, Place, Symbols};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{env, fs};

#[derive(Default)]
pub(crate) struct Sources {
    spes: usize,
    symbols: Mutex<Vec<Arc<dyn Symbols>>>,
    has_symbols: AtomicBool,
    known: Mutex<HashMap<CallSite, Option<Arc<Location>>>>,
}

impl Sources {
    pub fn new(spes: usize) -> Self {
        Self { spes, ..Self::default() }
    }

    pub fn add(&self, symbols: Arc<dyn Symbols>) {
        self.symbols.lock().push(symbols);
        self.has_symbols.store(true, Relaxed);
    }

    /// If not, the Rust code on the SPEs is a front end's, and no concern of the user's.
    pub fn program_is_rust(&self) -> bool {
        !self.has_symbols.load(Relaxed)
    }

    pub fn locate(&self, site: CallSite) -> Option<Arc<Location>> {
        let look_up = || match site.0 {
            Place::Code(address) => {
                self.symbols.lock().iter().rev().find_map(|symbols| symbols.locate(address))
            }
            Place::Rust(call) if self.program_is_rust() => {
                Some(with_rust_source(Location::new(call.file(), call.line())))
            }
            Place::Found(location) if self.program_is_rust() => Some(with_rust_source(location.clone())),
            _ => None,
        };
        self.known.lock().entry(site).or_insert_with(|| look_up().map(Arc::new)).clone()
    }

    /// `party`, which is running, at its present line if the program's language can tell that.
    pub fn find_running(&self, party: Party) -> Party {
        let site = self.symbols.lock().iter().find_map(|symbols| symbols.find_running(party.core));
        party.at(site.unwrap_or_default())
    }

    pub fn moment(&self, party: &Party) -> Moment {
        Moment {
            spe: (party.core < self.spes).then_some(party.core),
            coroutine: party.coroutine,
            who: party.label.clone(),
            location: self.locate(party.site).map(Arc::unwrap_or_clone),
            time: party.time,
        }
    }
}

/// Cargo names files from the root of their workspace, which is above the executable or the manifest.
fn with_rust_source(location: Location) -> Location {
    let executable = env::current_exe().unwrap_or_default();
    let manifest = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
    let mut paths = executable.ancestors().chain(manifest.ancestors()).map(|root| root.join(&location.file));
    let changed = |path: &Path| fs::metadata(path).and_then(|about| about.modified()).ok();
    // A file that was edited since the build has other lines.
    match paths.find(|path| path.is_file()).filter(|path| changed(path) <= changed(&executable)) {
        Some(path) => location.with_source(&path),
        None => location,
    }
}
