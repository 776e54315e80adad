//! From an instruction to a line of the user's source.

use super::words::Dwarf;
use crate::c::compiler::is_our_file;
use gimli::Reader;
use spe_sim::Location;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

/// Where one function is inlined into another, this is the innermost line that the user wrote.
pub(super) fn locate(dwarf: &Dwarf, address: u64) -> Option<Location> {
    let mut frames = dwarf.find_frames(address).skip_all_loads().ok()?;
    while let Some(frame) = frames.next().ok()? {
        if let Some(addr2line::Location { file: Some(file), line: Some(line @ 1..), .. }) = frame.location
            && is_users(Path::new(file))
        {
            let file = shortened(dwarf, address, Path::new(file));
            return Some(Location::new(file.to_string_lossy(), line).with_source(&file));
        }
    }
    None
}

fn is_users(file: &Path) -> bool {
    !is_our_file(file) && !file.starts_with("/usr/include") && !file.starts_with("/usr/lib")
}

/// As the compiler was given it, unless the whole path is needed to find it from here.
fn shortened(dwarf: &Dwarf, address: u64, file: &Path) -> PathBuf {
    let given = || {
        let unit = dwarf.find_dwarf_and_unit(address).skip_all_loads()?;
        file.strip_prefix(&*unit.comp_dir.as_ref()?.to_string_lossy().ok()?).ok()
    };
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    let given = given().filter(|given| identity(file).is_none_or(|file| identity(given) == Some(file)));
    given.unwrap_or(file).components().filter(|part| *part != Component::CurDir).collect()
}
