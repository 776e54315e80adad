//! The cache's folder: one file for each entry, and a bound on them all.
//!
//! An entry is renamed into place whole and begins with a checksum, so runs need no lock between them.

use std::env;
use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::PathBuf;
use std::time::SystemTime;

/// Its number is the version of the entries' layout.
const SUBFOLDER: &str = "compiled-1";

const MAX_BYTES: u64 = 128 << 20;

/// What an entry counts for at least, which also bounds their number.
const MIN_ENTRY_BYTES: u64 = 64 << 10;

pub(super) struct Store {
    folder: PathBuf,
    max_bytes: u64,
}

impl Store {
    pub fn open() -> Option<Self> {
        let setting = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let folder = match setting("CELLFS_CACHE") {
            Some(word) if word.as_os_str() == "off" => return None,
            Some(folder) => folder,
            None => {
                let caches = setting("XDG_CACHE_HOME").filter(|folder| folder.is_absolute());
                caches.or_else(|| Some(setting("HOME")?.join(".cache")))?.join("cellfs")
            }
        };
        let folder = folder.join(SUBFOLDER);
        DirBuilder::new().recursive(true).mode(0o700).create(&folder).ok()?;
        // Entries are code that will run, so nobody else may have put them there.
        let found = fs::metadata(&folder).ok()?;
        let is_private = found.uid() == rustix::process::geteuid().as_raw() && found.mode() & 0o022 == 0;
        is_private.then_some(Self { folder, max_bytes: MAX_BYTES })
    }

    pub fn read(&self, key: u64) -> Option<Vec<u8>> {
        let path = self.path(key);
        let bytes = fs::read(&path).ok()?;
        let (_, entry) = bytes.split_first_chunk().filter(|(sum, entry)| **sum == checksum(key, entry))?;
        // The date of a file is that of its last use.
        let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        Some(entry.to_vec())
    }

    pub fn write(&self, key: u64, entry: &[u8]) {
        let write = || -> io::Result<()> {
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            file.write_all(&[&checksum(key, entry), entry].concat())?;
            file.persist(self.path(key))?;
            self.evict()
        };
        if entry.len() as u64 <= self.max_bytes / 4 {
            let _ = write();
        }
    }

    fn path(&self, key: u64) -> PathBuf {
        self.folder.join(format!("{key:016x}"))
    }

    /// Removes the entries that have been unused for longest, until the rest fit.
    fn evict(&self) -> io::Result<()> {
        let describe = |entry: io::Result<fs::DirEntry>| {
            let entry = entry.ok()?;
            let file = entry.metadata().ok()?;
            Some(((file.mtime(), file.mtime_nsec()), file.len().max(MIN_ENTRY_BYTES), entry.path()))
        };
        let mut entries: Vec<_> = fs::read_dir(&self.folder)?.filter_map(describe).collect();
        entries.sort_unstable_by_key(|&(used, ..)| used);
        let mut total = 0;
        for (_, bytes, path) in entries.iter().rev() {
            total += bytes;
            if total > self.max_bytes {
                // Another run may have removed it first.
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

fn checksum(key: u64, entry: &[u8]) -> [u8; 8] {
    BuildHasherDefault::<DefaultHasher>::new().hash_one((key, entry)).to_le_bytes()
}

#[test]
fn the_entry_that_was_unused_for_longest_goes_first() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store { folder: folder.path().into(), max_bytes: 3 * MIN_ENTRY_BYTES };
    for key in 0..3 {
        store.write(key, b"entry");
        let long_ago = SystemTime::UNIX_EPOCH + std::time::Duration::from_secs(key);
        File::open(store.path(key)).unwrap().set_modified(long_ago).unwrap();
    }
    store.read(0).unwrap();
    store.write(3, b"entry");
    assert_eq!([0, 1, 2, 3].map(|key| store.read(key).is_some()), [true, false, true, true]);
}
