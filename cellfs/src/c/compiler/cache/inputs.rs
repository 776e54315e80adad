//! The files on which a compilation depends.

use super::key::{Key, file_stamp};
use memchr::memmem;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Stands for the build's own folder, in an entry.
const SCRATCH: &str = "/\0";

/// A source with one of these depends on more than the files that the compiler lists.
const UNTRACKED_WORDS: [&str; 4] = ["__DATE__", "__TIME", "__has_include", ".incbin"];

/// The most parts of a header's name, as in `<sys/types.h>`, for which a nearer namesake is noticed.
const NAME_PARTS: usize = 3;

/// A file that was read, or one that would have been if it had existed.
pub(super) struct Input {
    pub path: PathBuf,
    pub fingerprint: u64,
}

impl Input {
    pub fn is_unchanged(&self, scratch: &Path) -> bool {
        fingerprint(&with_prefix(&self.path, SCRATCH.as_ref(), scratch)) == self.fingerprint
    }
}

/// The inputs of a step that began at `start` and wrote the Makefile `rule`, if they can all be known.
pub(super) fn list(rule: &[u8], key: &Key<'_>, start: SystemTime) -> Option<Vec<Input>> {
    let read = prerequisites(rule);
    if key.lists_inputs && read.is_empty() {
        return None;
    }
    let is_users = |path: &&PathBuf| !is_systems(path) && !path.starts_with(key.scratch);

    let beside_sources = read.iter().filter(is_users).filter_map(|path| path.parent());
    let folders = key.header_folders.iter().map(PathBuf::as_path).chain(beside_sources);
    let folders: BTreeSet<&Path> = folders.filter(|folder| *folder != key.scratch).collect();
    let mut paths: BTreeSet<PathBuf> = read.iter().cloned().collect();
    for path in &read {
        let parts: Vec<_> = path.iter().filter(|part| *part != "/").collect();
        for first in parts.len().saturating_sub(NAME_PARTS)..parts.len() {
            let name: PathBuf = parts[first..].iter().collect();
            if !path.starts_with(key.scratch) || name == path.strip_prefix(key.scratch).ok()? {
                paths.extend(folders.iter().map(|folder| folder.join(&name)));
            }
        }
    }
    let input = |path: &PathBuf| Input {
        fingerprint: fingerprint(path),
        path: with_prefix(path, key.scratch, SCRATCH.as_ref()),
    };
    let inputs = paths.iter().map(input).collect();

    // This comes after the fingerprints, which must be of the text that the compiler saw.
    for path in &read {
        let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        if (start..=SystemTime::now()).contains(&file.modified().ok()?) {
            return None;
        }
    }
    for path in read.iter().filter(is_users) {
        let text = fs::read(path).ok()?;
        if UNTRACKED_WORDS.iter().any(|word| memmem::find(&text, word.as_bytes()).is_some()) {
            return None;
        }
    }
    Some(inputs)
}

fn with_prefix(path: &Path, old: &Path, new: &Path) -> PathBuf {
    path.strip_prefix(old).map_or_else(|_| path.to_owned(), |rest| new.join(rest))
}

fn is_systems(path: &Path) -> bool {
    path.starts_with("/usr/include") || path.starts_with("/usr/lib")
}

/// The system's many headers go by their dates, and all others by their text.
fn fingerprint(path: &Path) -> u64 {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    match is_systems(path) {
        true => hasher.hash_one(file_stamp(path)),
        false => hasher.hash_one(path.is_file().then(|| fs::read(path).ok())),
    }
}

/// The files after the colon of a Makefile's rule.
fn prerequisites(rule: &[u8]) -> Vec<PathBuf> {
    let mut names = vec![Vec::new()];
    let mut bytes = rule.iter().copied().skip_while(|&byte| byte != b':').skip(1).peekable();
    while let Some(byte) = bytes.next() {
        let escaped =
            bytes.next_if(|next| matches!((byte, next), (b'\\', b' ' | b'#' | b'\n') | (b'$', b'$')));
        match (byte, escaped) {
            (b' ' | b'\n', None) | (_, Some(b'\n')) => names.push(Vec::new()),
            _ => names.last_mut().expect("there is always one").push(escaped.unwrap_or(byte)),
        }
    }
    names.into_iter().filter(|name| !name.is_empty()).map(|name| OsString::from_vec(name).into()).collect()
}

#[test]
fn a_rule_is_read_as_make_would() {
    let names = prerequisites(b"x: my\\ file.c \\\n /a/b:c.h \\#$$.h\n");
    assert_eq!(names, ["my file.c", "/a/b:c.h", "#$.h"].map(PathBuf::from));
}
