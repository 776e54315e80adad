//! Output files that are written whole or not at all.

use crate::{Error, ErrorKind, Result};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::{fs, os::unix::fs::PermissionsExt};

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails if `path` plainly cannot be written, so that a long run is not wasted.
pub fn check_output_path(path: &Path) -> Result<()> {
    let problem = match folder_of(path) {
        _ if path.is_dir() => "it is a directory; name a file".into(),
        folder if !folder.is_dir() => format!("there is no directory {}; create it first", folder.display()),
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Config, format!("write {}: {problem}", path.display())))
}

/// [`check_output_path`] for the outputs of one command, which must not overwrite each other.
pub fn check_output_paths(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let mut files = Vec::new();
    for path in paths {
        let path = path.as_ref();
        check_output_path(path)?;
        let unborn = |_| {
            folder_of(path).canonicalize().map(|folder| folder.join(path.file_name().unwrap_or_default()))
        };
        let file = path.canonicalize().or_else(unborn)?;
        if files.contains(&file) && !path.starts_with("/dev") {
            let message = format!("write {}: two outputs name this file; give each its own", path.display());
            return Err(Error::new(ErrorKind::Config, message));
        }
        files.push(file);
    }
    Ok(())
}

/// Replaces the file at `path` with what `fill` writes. If that fails, the old file stays as it was.
pub fn write_whole_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace(path, fill).map_err(|error| Error::from(error).context(format!("write {}", path.display())))
}

/// A device or pipe cannot be replaced, and `/dev/stdout` is one even when it leads to a file.
pub(super) fn is_stream(path: &Path) -> bool {
    path.starts_with("/dev/fd")
        || ["/dev/stdout", "/dev/stderr"].map(Path::new).contains(&path)
        || fs::metadata(path).is_ok_and(|about| !about.is_file())
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill_file = |file: &fs::File| {
        let mut writer = BufWriter::new(file);
        fill(&mut writer).and_then(|()| writer.flush())
    };
    let old = fs::metadata(path).ok();
    if is_stream(path) {
        return fill_file(&fs::File::options().append(true).open(path)?);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut builder = tempfile::Builder::new();
    let new = builder
        .prefix(".cellfs-")
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder_of(&path))?;
    if let Some(old) = old {
        new.as_file().set_permissions(old.permissions())?;
    }
    fill_file(new.as_file())?;
    new.persist(path).map(drop).map_err(|error| error.error)
}
