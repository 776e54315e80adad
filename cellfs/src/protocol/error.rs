//! The errors that the server sends, and what they mean to the client.
//!
//! Linux's 9P client turns an error into a number by matching its text exactly, so each is glibc's
//! `strerror` text with nothing added, whatever the host's own C library would say.

use std::io::{self, ErrorKind};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The text of an Rerror.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Error(pub &'static str);

impl Error {
    pub const BAD_FID: Self = Self("Bad file descriptor");
    pub const BUSY: Self = Self("Device or resource busy");
    pub const DENIED: Self = Self("Permission denied");
    pub const EXISTS: Self = Self("File exists");
    pub const ILLEGAL_SEEK: Self = Self("Illegal seek");
    pub const INVALID: Self = Self("Invalid argument");
    pub const IS_DIRECTORY: Self = Self("Is a directory");
    pub const MESSAGE_TOO_LONG: Self = Self("Message too long");
    pub const NAME_TOO_LONG: Self = Self("File name too long");
    pub const NO_BUFFERS: Self = Self("No buffer space available");
    pub const NO_SPACE: Self = Self("No space left on device");
    pub const NOT_DIRECTORY: Self = Self("Not a directory");
    pub const NOT_EMPTY: Self = Self("Directory not empty");
    pub const NOT_FOUND: Self = Self("No such file or directory");
    pub const NOT_PERMITTED: Self = Self("Operation not permitted");
    pub const PROTOCOL: Self = Self("Protocol error");
    pub const READ_ONLY: Self = Self("Read-only file system");
    pub const TOO_MANY_FILES: Self = Self("Too many open files");
    pub const UNSUPPORTED: Self = Self("Operation not supported");
}

/// The errors that a program can tell apart by their kind.
const KINDS: [(Error, ErrorKind); 11] = [
    (Error("Broken pipe"), ErrorKind::BrokenPipe),
    (Error("File too large"), ErrorKind::FileTooLarge),
    (Error::DENIED, ErrorKind::PermissionDenied),
    (Error::EXISTS, ErrorKind::AlreadyExists),
    (Error::INVALID, ErrorKind::InvalidInput),
    (Error::IS_DIRECTORY, ErrorKind::IsADirectory),
    (Error::NAME_TOO_LONG, ErrorKind::InvalidFilename),
    (Error::NO_SPACE, ErrorKind::StorageFull),
    (Error::NOT_DIRECTORY, ErrorKind::NotADirectory),
    (Error::NOT_EMPTY, ErrorKind::DirectoryNotEmpty),
    (Error::NOT_FOUND, ErrorKind::NotFound),
];

/// The kind of the error that an Rerror's `text` stands for.
pub(crate) fn kind_of(text: &str) -> ErrorKind {
    KINDS.iter().find(|(error, _)| error.0 == text).map_or(ErrorKind::Other, |&(_, kind)| kind)
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match (error.kind(), error.raw_os_error()) {
            (_, Some(libc::EPERM)) => Self::NOT_PERMITTED,
            (_, Some(libc::EBADF)) => Self::BAD_FID,
            (_, Some(libc::EMFILE | libc::ENFILE)) => Self::TOO_MANY_FILES,
            (_, Some(libc::ELOOP)) => Self("Too many levels of symbolic links"),
            (ErrorKind::CrossesDevices, _) => Self("Invalid cross-device link"),
            (ErrorKind::ExecutableFileBusy, _) => Self("Text file busy"),
            (ErrorKind::OutOfMemory, _) => Self("Cannot allocate memory"),
            (ErrorKind::QuotaExceeded, _) => Self("Disk quota exceeded"),
            (ErrorKind::ReadOnlyFilesystem, _) => Self::READ_ONLY,
            (ErrorKind::ResourceBusy, _) => Self::BUSY,
            (ErrorKind::Unsupported, _) => Self::UNSUPPORTED,
            (kind, _) => {
                KINDS.iter().find(|known| known.1 == kind).map_or(Self("Input/output error"), |known| known.0)
            }
        }
    }
}
