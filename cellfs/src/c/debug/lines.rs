//! From an instruction to a line of the user's source.

use super::words::Dwarf;
use crate::c::compiler::is_our_file;
use spe_sim::Location;
use std::env;
use std::path::{Path, PathBuf};

/// Where one function is inlined into another, this is the innermost line that the user wrote.
pub(super) fn locate(dwarf: &Dwarf, address: u64) -> Option<Location> {
    let mut frames = dwarf.find_frames(address).skip_all_loads().ok()?;
    while let Some(frame) = frames.next().ok()? {
        if let Some(addr2line::Location { file: Some(file), line: Some(line @ 1..), .. }) = frame.location
            && is_users(Path::new(file))
        {
            let file = Path::new(file);
            return Some(Location::new(shortened(file).to_string_lossy(), line).with_source(file));
        }
    }
    None
}

fn is_users(file: &Path) -> bool {
    !is_our_file(file) && !file.starts_with("/usr/include") && !file.starts_with("/usr/lib")
}

/// As the user would type it here.
fn shortened(file: &Path) -> PathBuf {
    let inside = env::current_dir().ok().and_then(|here| file.strip_prefix(here).ok());
    inside.unwrap_or(file).components().collect()
}
