//! Records host files before a run changes them, so that the next run can start from the same ones.
//!
//! A journal is a folder. Its `N.path` names the Nth file, and its `N` is what was there: a copy of the
//! file, a link, an empty directory, or nothing.

use parking_lot::Mutex;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

/// Copying a larger file for every run would take longer than most runs.
const LARGEST_COPY: u64 = 256 << 20;

/// Records what is at `path`, unless this process has done so before.
pub fn record(journal: &Path, path: &Path) {
    static RECORDED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let folder = std::path::absolute(path).ok().and_then(|path| path.parent()?.canonicalize().ok());
    let entry = folder.zip(path.file_name()).map(|(folder, name)| folder.join(name));
    let recorded = &mut *RECORDED.lock();
    // Removing a link changes the link, and writing to it changes its target.
    for path in entry.into_iter().chain(path.canonicalize()) {
        if recorded.insert(path.clone()) && !path.starts_with("/dev") && !path.starts_with("/proc") {
            let number = (recorded.len() - 1..).find(|&number| !names(journal, number)[0].exists());
            let [name, old] = names(journal, number.unwrap_or_default());
            if keep(&path, &old).is_err() {
                let _ = fs::write(old.with_extension("lost"), "");
            }
            let _ = fs::write(name, path.as_os_str().as_bytes());
        }
    }
}

fn names(journal: &Path, number: usize) -> [PathBuf; 2] {
    [format!("{number}.path"), number.to_string()].map(|name| journal.join(name))
}

fn keep(path: &Path, old: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Ok(about) if about.is_symlink() => symlink(fs::read_link(path)?, old),
        Ok(about) if about.is_dir() => fs::create_dir(old).and(fs::set_permissions(old, about.permissions())),
        Ok(about) if about.is_file() && about.len() <= LARGEST_COPY => copy(path, old),
        _ => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    fs::copy(from, to)?;
    File::open(to)?.set_modified(fs::metadata(from)?.modified()?)
}

/// One file that a run opened for writing, created or removed.
pub struct Entry {
    pub path: PathBuf,
    old: PathBuf,
}

/// All that `journal` holds, the latest first.
pub fn entries(journal: &Path) -> io::Result<Vec<Entry>> {
    let number = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".path")?.parse().ok();
    let numbers: BTreeSet<usize> = fs::read_dir(journal)?.flatten().filter_map(number).collect();
    let entry =
        |[name, old]: [PathBuf; 2]| Ok(Entry { path: OsString::from_vec(fs::read(name)?).into(), old });
    numbers.into_iter().rev().map(|number| entry(names(journal, number))).collect()
}

impl Entry {
    /// Puts back what was there.
    pub fn undo(&self) -> io::Result<()> {
        let Self { path, old } = self;
        if old.with_extension("lost").exists() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let [was, is] = [old, path].map(|path| fs::symlink_metadata(path).ok());
        let is_same_kind =
            was.as_ref().map(fs::Metadata::file_type) == is.as_ref().map(fs::Metadata::file_type);
        match is {
            Some(is) if !is_same_kind && is.is_dir() => fs::remove_dir(path)?,
            Some(_) if !is_same_kind => fs::remove_file(path)?,
            _ => {}
        }
        match was {
            Some(was) if was.is_file() && is_same_kind && fs::read(old)? == fs::read(path)? => Ok(()),
            Some(was) if was.is_file() => copy(old, path),
            _ if is_same_kind => Ok(()),
            Some(was) if was.is_dir() => {
                fs::create_dir(path).and(fs::set_permissions(path, was.permissions()))
            }
            Some(_) => symlink(fs::read_link(old)?, path),
            None => Ok(()),
        }
    }
}

#[test]
fn undoing_puts_back_files_links_and_directories() {
    let [journal, root] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let at = |name: &str| root.path().join(name);
    fs::create_dir(at("folder")).unwrap();
    ["changed", "folder/removed", "target"].iter().for_each(|name| fs::write(at(name), name).unwrap());
    symlink("target", at("link")).unwrap();

    type Change = fn(PathBuf) -> io::Result<()>;
    let write: Change = |path| fs::write(path, "new");
    let changes: [(&str, Change); 8] = [
        ("changed", write),
        ("link", write),
        ("link", fs::remove_file),
        ("folder/removed", fs::remove_file),
        ("folder", fs::remove_dir),
        ("folder", write),
        ("new", fs::create_dir),
        ("new/file", write),
    ];
    for (name, change) in changes {
        record(journal.path(), &at(name));
        change(at(name)).unwrap();
    }
    entries(journal.path()).unwrap().iter().for_each(|entry| entry.undo().unwrap());

    let contents = ["changed", "folder/removed", "link"].map(|name| fs::read_to_string(at(name)).unwrap());
    assert_eq!(contents, ["changed", "folder/removed", "target"]);
    assert!(at("link").is_symlink() && !at("new").exists());
}
