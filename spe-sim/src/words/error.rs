//! The one error type of a machine and its programs.

use super::{CallSite, Report};
use std::{fmt, io};

/// The result of anything that a machine or its program does.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in words that name the cause and, where there is one, the cure.
///
/// A program makes its own from a string: `Err("no rows".into())`.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    site: CallSite,
    report: Option<Report>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The machine cannot be built as described.
    Config,
    /// Something of which an SPE has only so much ran out, such as its local store or its coroutines.
    Limit,
    /// The program broke a rule of the hardware, as a misaligned transfer does.
    Rule,
    /// An operation on main memory or on the host failed.
    Io(io::ErrorKind),
    /// A coroutine panicked.
    Panic,
    /// Every coroutine waits for another.
    Deadlock,
    /// The run passed its time limit.
    Timeout,
    /// The run ended, but the checker found faults. They are in [`Error::report`].
    Findings,
    /// The program's own error.
    Other,
    /// The run was interrupted from outside, as by Ctrl-C.
    Interrupted,
}

impl Error {
    /// An error of `kind` that reads `message`.
    #[track_caller]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), site: CallSite::caller(), report: None }))
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// If this error ended a run, the report of the run up to then.
    pub fn report(&self) -> Option<&Report> {
        self.0.report.as_ref()
    }

    /// Says what was being done, in front of the message.
    #[must_use]
    pub fn context(mut self, doing: impl fmt::Display) -> Self {
        self.0.message = format!("{doing}: {}", self.0.message);
        self
    }

    /// Where the error was made, or the call that it came out of.
    pub(crate) fn site(&self) -> CallSite {
        self.0.site
    }

    pub(crate) fn at(mut self, site: CallSite) -> Self {
        self.0.site = site;
        self
    }

    #[track_caller]
    pub(crate) fn rule(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Rule, message)
    }

    pub(crate) fn with_lines(mut self, lines: impl IntoIterator<Item = impl fmt::Display>) -> Self {
        self.0.message.extend(lines.into_iter().map(|line| format!("\n{line}").replace('\n', "\n  ")));
        self
    }

    pub(crate) fn followed_by(mut self, text: &str) -> Self {
        self.0.message += text;
        self
    }

    pub(crate) fn with_report(mut self, report: Report) -> Self {
        self.0.report = Some(report);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// The same as `Display`, because this is what a `main` that returns the error prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    #[track_caller]
    fn from(error: io::Error) -> Self {
        match error.downcast() {
            Ok(ours) => ours,
            Err(error) => Self::new(ErrorKind::Io(error.kind()), error.to_string()),
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Io(kind) => Self::new(kind, error),
            _ => Self::other(error),
        }
    }
}

impl From<String> for Error {
    #[track_caller]
    fn from(message: String) -> Self {
        Self::new(ErrorKind::Other, message)
    }
}

impl From<&str> for Error {
    #[track_caller]
    fn from(message: &str) -> Self {
        Self::new(ErrorKind::Other, message)
    }
}
