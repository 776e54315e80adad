//! The files and folders that building and loading need.

use crate::export::whole_file::write_whole_file;
use crate::{Error, Result};
use std::io;
use std::path::Path;

/// Names the operation and the path in an I/O error.
pub(super) fn describe(operation: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| Error::from(error).context(format!("{operation} {}", path.display()))
}

pub(super) fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    write_whole_file(path, |file| file.write_all(contents))
}

pub(super) fn scratch_folder() -> Result<tempfile::TempDir> {
    let folder = tempfile::Builder::new().prefix("cellfs-").tempdir();
    folder.map_err(|error| {
        format!("cannot make a temporary folder: {error}; set TMPDIR to a writable one").into()
    })
}
