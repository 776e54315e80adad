//! Programs for IBM's Cell SDK, through the `cellfs` command. They are compiled with `$CC`, or `cc`.
#![cfg(all(feature = "cli", target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod course_work;
mod mistakes;
mod projects;
#[expect(dead_code, reason = "the tests of CellFS's own calls use the rest")]
#[path = "../c/support.rs"]
mod support;
mod timing;

use std::fs;
use std::path::Path;
use support::Folder;

/// A folder that has a copy of what is in the crate's folder `path`.
fn copy_of(path: &str) -> Folder {
    fn copy(from: &Path, to: &str, folder: &Folder) {
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let name = format!("{to}{}", entry.file_name().display());
            match entry.path().is_dir() {
                true => copy(&entry.path(), &format!("{name}/"), folder),
                false => _ = folder.write(&name, fs::read(entry.path()).unwrap()),
            }
        }
    }
    let folder = Folder::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join(path), "", &folder);
    folder
}
