//! Places in the user's source: cheap ones to carry around, and full ones to show.

use std::path::Path;
use std::{fmt, fs, panic};

const MAX_SOURCE_BYTES: u64 = 16 << 20;
const MAX_LINE_CHARACTERS: usize = 160;

/// A line of the user's source. `Display` gives `file:line`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Location {
    /// The file, as the compiler was given it.
    pub file: String,
    /// The line's number, from 1.
    pub line: u32,
    /// The line itself, if the source is at hand.
    pub text: Option<String>,
}

impl Location {
    /// A location whose text is not known.
    pub fn new(file: impl Into<String>, line: u32) -> Self {
        Self { file: file.into(), line, text: None }
    }

    /// Takes the line's text from the file at `path`, if it can be read.
    #[must_use]
    pub fn with_source(mut self, path: &Path) -> Self {
        let fits = fs::metadata(path).is_ok_and(|about| about.is_file() && about.len() <= MAX_SOURCE_BYTES);
        let source = fits.then(|| fs::read(path).ok()).flatten().unwrap_or_default();
        let line = source.split(|&byte| byte == b'\n').nth(self.line.wrapping_sub(1) as usize);
        let text = String::from_utf8_lossy(line.unwrap_or_default()).replace('\t', " ");
        let text = text.trim_start_matches('\u{feff}').trim();
        self.text = (!text.is_empty()).then(|| printable(text, MAX_LINE_CHARACTERS));
        self
    }

    /// Lines that point here, each after a line break. `remark` follows the file's name.
    pub(crate) fn excerpt(&self, remark: Option<&str>) -> String {
        let remark = remark.map(|remark| format!(" ({remark})")).unwrap_or_default();
        let text = self.text.as_ref().map(|text| format!("\n   | {text}")).unwrap_or_default();
        format!("\n  --> {self}{remark}{text}")
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", printable(&self.file, usize::MAX), self.line)
    }
}

/// The start of `text`, in a form that cannot move the cursor or forge a line when it is printed.
pub(crate) fn printable(text: &str, most: usize) -> String {
    text.chars().take(most).map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// Where in the user's program a call was made. It becomes a [`Location`] only if it is ever shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CallSite(pub(crate) Place);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    #[default]
    Unknown,
    Rust(&'static panic::Location<'static>),
    /// A line of Rust that was found on the call stack, or in a panic.
    Found(&'static Location),
    Code(u64),
}

impl CallSite {
    /// The Rust code that called the current function, which should be `#[track_caller]`.
    #[track_caller]
    #[inline]
    pub fn caller() -> Self {
        Self(Place::Rust(panic::Location::caller()))
    }

    /// A place in code of another language, for which the run has [`Symbols`].
    #[inline]
    pub fn code(address: u64) -> Self {
        Self(Place::Code(address))
    }

    pub(crate) fn known(self) -> Option<Self> {
        (self.0 != Place::Unknown).then_some(self)
    }
}

/// Knows the source of a program that is not written in Rust.
pub trait Symbols: Send + Sync {
    /// The line for a number given to [`CallSite::code`], or `None` if it is not this program's. It may be
    /// asked after the program has been unloaded.
    fn locate(&self, address: u64) -> Option<Location>;

    /// Where `core` is in this program now. Another thread asks, when a coroutine there never suspends.
    fn find_running(&self, _core: usize) -> Option<CallSite> {
        None
    }
}
