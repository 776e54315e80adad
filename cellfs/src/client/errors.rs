//! Turns the server's bare error text into errors that say what to do.

use crate::protocol::devices::{DeviceKind, DeviceSpec};
use crate::protocol::error;
use crate::{Error, ErrorKind};
use std::io::ErrorKind as Io;

pub(super) fn from_text(text: String) -> Error {
    io_error(error::kind_of(&text), text)
}

pub(crate) fn io_error(kind: Io, message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Io(kind), message)
}

/// Puts the operation and the path before `error`, and the likely cure after it.
#[cold]
pub(super) fn explain(error: Error, operation: &str, path: &str, memory_limit: u64) -> Error {
    let device = DeviceSpec::of_path(path);
    let on_host = device.is_some_and(DeviceSpec::is_host);
    let message = match error.kind() {
        ErrorKind::Io(Io::StorageFull) => format!(
            "{}: {}it would pass the memory limit of {memory_limit} bytes; \
             check the offset and the size, or raise --memory-limit",
            error::Error::NO_SPACE.0,
            if on_host { "the disk is full, or " } else { "" }
        ),
        ErrorKind::Io(Io::InvalidFilename) if error.to_string() == error::Error::NAME_TOO_LONG.0 => {
            format!("{error} (a name has at most 255 bytes, and a path 1,024)")
        }
        ErrorKind::Io(Io::NotFound) if on_host => format!("{error} (host paths start at --root)"),
        ErrorKind::Io(Io::NotFound) if device.is_some_and(|device| device.kind == DeviceKind::Pipes) => {
            format!("{error} (let both ends create the pipe)")
        }
        ErrorKind::Io(Io::PermissionDenied) if on_host && operation != "read" && operation != "write" => {
            format!("{error} (the host forbids it, or a symbolic link is absolute or leads outside the root)")
        }
        _ => error.to_string(),
    };
    Error::new(error.kind(), format!("{operation} {path}: {message}"))
}
