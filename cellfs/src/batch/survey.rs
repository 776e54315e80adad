//! Notices changes to host files that did not go through the machine, such as those of `fopen`.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The current directory may be a whole home, so a survey looks only at this many files, the nearest first.
const MOST_FILES: usize = 2000;

/// The size and time of each file in a folder. A folder within it has none.
type Listing = BTreeMap<PathBuf, Option<(u64, SystemTime)>>;

pub struct Survey(BTreeMap<PathBuf, Listing>);

fn list(folder: &Path) -> Listing {
    let is_ours = |entry: &fs::DirEntry| {
        entry.file_name().to_string_lossy().trim_start_matches('.').starts_with("cellfs-")
    };
    let describe = |entry: fs::DirEntry| {
        let about = entry.metadata().ok()?;
        Some((
            entry.path(),
            about.modified().ok().filter(|_| !about.is_dir()).map(|time| (about.len(), time)),
        ))
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().filter(|entry| !is_ours(entry));
    entries.take(MOST_FILES + 1).filter_map(describe).collect()
}

/// False for a hidden folder, a build folder such as cargo's, and the kernel's files.
fn may_hold_data(folder: &Path) -> bool {
    !folder.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".")
        && !["/dev", "/proc", "/sys"].map(Path::new).contains(&folder)
        && !folder.join("CACHEDIR.TAG").exists()
}

impl Survey {
    pub fn of(roots: &[&Path]) -> Self {
        let mut waiting: VecDeque<PathBuf> =
            roots.iter().filter_map(|root| root.canonicalize().ok()).collect();
        let (mut folders, mut files) = (BTreeMap::new(), 0);
        while let Some(folder) = waiting.pop_front().filter(|_| files < MOST_FILES) {
            let listing = list(&folder);
            if listing.len() <= MOST_FILES && !folders.contains_key(&folder) {
                files += listing.len();
                let inner = listing.iter().filter(|(path, about)| about.is_none() && may_hold_data(path));
                waiting.extend(inner.map(|(path, _)| path.clone()));
                folders.insert(folder, listing);
            }
        }
        Self(folders)
    }

    /// What has come, gone or changed since the survey was made.
    pub fn changes(&self) -> Vec<PathBuf> {
        let changes_in = |(folder, before): (&PathBuf, &Listing)| -> Vec<PathBuf> {
            let now = list(folder);
            let paths = before.keys().chain(now.keys().filter(|path| !before.contains_key(*path)));
            paths.filter(|path| before.get(*path) != now.get(*path)).cloned().collect()
        };
        self.0.iter().flat_map(changes_in).collect()
    }
}
