//! Turns the server's bare error text into errors that say what to do.

use crate::{Error, ErrorKind};
use std::io::ErrorKind as Io;

const NO_SPACE: &str = "No space left on device";
const NAME_TOO_LONG: &str = "File name too long";

/// 9P errors are only text. The server sends glibc's.
const KINDS: [(&str, Io); 11] = [
    ("No such file or directory", Io::NotFound),
    ("File exists", Io::AlreadyExists),
    ("Permission denied", Io::PermissionDenied),
    ("Directory not empty", Io::DirectoryNotEmpty),
    ("Not a directory", Io::NotADirectory),
    ("Is a directory", Io::IsADirectory),
    ("Invalid argument", Io::InvalidInput),
    ("Broken pipe", Io::BrokenPipe),
    ("File too large", Io::FileTooLarge),
    (NAME_TOO_LONG, Io::InvalidFilename),
    (NO_SPACE, Io::StorageFull),
];

pub(super) fn from_text(text: String) -> Error {
    let kind = KINDS.iter().find(|(known, _)| *known == text).map_or(Io::Other, |&(_, kind)| kind);
    Error::new(ErrorKind::Io(kind), text)
}

pub(crate) fn io_error(kind: Io, message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Io(kind), message)
}

/// Puts the operation and the path before `error`, and the likely cure after it.
#[cold]
pub(super) fn explain(error: Error, operation: &str, path: &str, memory_limit: u64) -> Error {
    let on_host = ["#u", "#U", "#R"].iter().any(|device| path.starts_with(device));
    let message = match error.kind() {
        ErrorKind::Io(Io::StorageFull) => format!(
            "{NO_SPACE}: {}it would pass the memory limit of {memory_limit} bytes; \
             check the offset and the size, or raise --memory-limit",
            if on_host { "the disk is full, or " } else { "" }
        ),
        ErrorKind::Io(Io::InvalidFilename) if error.to_string() == NAME_TOO_LONG => {
            format!("{error} (a name has at most 255 bytes, and a path 1,024)")
        }
        ErrorKind::Io(Io::NotFound) if on_host => format!("{error} (host paths start at --root)"),
        ErrorKind::Io(Io::NotFound) if path.starts_with("#p") => {
            format!("{error} (let both ends create the pipe)")
        }
        ErrorKind::Io(Io::PermissionDenied) if on_host && operation != "read" && operation != "write" => {
            format!("{error} (the host forbids it, or a symbolic link is absolute or leads outside the root)")
        }
        _ => error.to_string(),
    };
    Error::new(error.kind(), format!("{operation} {path}: {message}"))
}
