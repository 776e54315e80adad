//! Tells a program of its own, such as one written in Rust, from a compiled C program.

use object::read::ReadCache;
use object::{Object, ObjectKind, ObjectSymbol};
use std::fs::File;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// The executable that `word` names, here or on `PATH`, if it names one.
pub fn find(word: &str) -> Option<PathBuf> {
    let here = Path::new(".").join(word);
    if here.exists() || word.contains(['/', '.']) {
        return is_executable(&here)?.then_some(here);
    }
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders)
        .map(|folder| folder.join(word))
        .find(|path| is_executable(path) == Some(true))
}

fn is_executable(path: &Path) -> Option<bool> {
    path.metadata().ok().filter(|about| about.is_file() && about.permissions().mode() & 0o111 != 0)?;
    let (file, mut start) = (File::open(path).ok()?, [0; 2]);
    file.read_exact_at(&mut start, 0).ok()?;
    if &start == b"#!" {
        return Some(true);
    }
    let cache = ReadCache::new(file);
    let file = object::File::parse(&cache).ok()?;
    // To ELF, an executable that can be loaded anywhere is a shared library with an entry point.
    let is_c_program =
        || file.dynamic_symbols().any(|symbol| symbol.name().is_ok_and(|name| name.starts_with("cellfs_")));
    Some(match file.kind() {
        ObjectKind::Executable => file.architecture() != object::Architecture::Unknown,
        ObjectKind::Dynamic => file.entry() != 0 && !is_c_program(),
        _ => false,
    })
}
