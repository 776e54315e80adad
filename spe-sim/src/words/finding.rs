//! What the checker reports.

use super::location::Location;
use super::party::{Moment, Party};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A fault that the checker found. `Display` gives what is wrong, each party's line, and the cure.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What sort of fault it is.
    pub kind: FindingKind,
    /// Names the parties, the file and the bytes, and then the cure.
    pub message: String,
    /// The file or region, if one is concerned.
    pub file: String,
    /// The first bytes of it at which these parties met.
    pub bytes: Range<u64>,
    /// The lines of the user's source: one for each party whose line is known.
    pub locations: Vec<Location>,
    /// The coroutines concerned.
    pub parties: Vec<Moment>,
    /// The end of `message`.
    cure: String,
}

/// What sort of fault a [`Finding`] is. `Display` gives a name such as `race` or `buffer-overlap`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// Two cores, or two transfers of one, touched the same bytes, one writing, with nothing ordering them.
    Race,
    /// A buffer was used by another transfer, or by the program, while its transfer was in flight.
    BufferOverlap,
    /// A write of several messages can be mixed with another writer's.
    TornWrite,
    /// A transfer ran past the end of the array or allocation in which it started.
    Overrun,
    /// The program needs more room than the local store has.
    LocalStore,
    /// The program would not build, would hang or would corrupt data on a real Cell.
    Portability,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Race => "race",
            Self::BufferOverlap => "buffer-overlap",
            Self::TornWrite => "torn-write",
            Self::Overrun => "overrun",
            Self::LocalStore => "local-store",
            Self::Portability => "portability",
        })
    }
}

impl Finding {
    /// Whether `other` is the same mistake in the source, made by other coroutines or on another file.
    fn repeats(&self, other: &Self) -> bool {
        let within = |a: &Self, b: &Self| a.locations.iter().all(|line| b.locations.contains(line));
        (self.kind, &self.cure) == (other.kind, &other.cure)
            && !self.locations.is_empty()
            && within(self, other)
            && within(other, self)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let problem = self.message.strip_suffix(&self.cure).and_then(|rest| rest.strip_suffix("; "));
        write!(f, "{}: {}", self.kind, problem.unwrap_or(&self.message))?;
        let mut names = self.parties.iter().filter(|party| party.location.is_some()).map(|party| &*party.who);
        self.locations.iter().try_for_each(|location| f.write_str(&location.excerpt(names.next())))?;
        write!(f, "\n  cure: {}", self.cure)
    }
}

/// The text of each finding, with those that come from the same lines folded into the first.
pub(crate) fn describe_findings(findings: &[Finding]) -> Vec<String> {
    let is_first =
        |&(index, finding): &(usize, &Finding)| !findings[..index].iter().any(|f| f.repeats(finding));
    let describe = |(index, finding): (usize, &Finding)| match findings[index + 1..]
        .iter()
        .filter(|later| later.repeats(finding))
        .count()
    {
        0 => finding.to_string(),
        count => format!("{finding}\n  and {count} more from the same lines"),
    };
    findings.iter().enumerate().filter(is_first).map(describe).collect()
}

/// A [`Finding`] in the making, as a check or a service reports it.
#[derive(Clone, Debug)]
#[must_use = "a fault does nothing until it is reported"]
pub struct Fault {
    pub(crate) kind: FindingKind,
    pub(crate) problem: String,
    pub(crate) cure: String,
    pub(crate) file: Arc<str>,
    pub(crate) bytes: Range<u64>,
    pub(crate) parties: Vec<Party>,
    pub(crate) lines: Vec<Location>,
}

impl Fault {
    /// What is wrong and how to mend it, each as a clause with no capital and no full stop.
    pub fn new(kind: FindingKind, problem: impl Into<String>, cure: impl Into<String>) -> Self {
        let (problem, cure) = (problem.into(), cure.into());
        Self { kind, problem, cure, file: "".into(), bytes: 0..0, parties: Vec::new(), lines: Vec::new() }
    }

    /// Names the file or region, and the bytes of it.
    pub fn on(mut self, file: impl Into<Arc<str>>, bytes: Range<u64>) -> Self {
        (self.file, self.bytes) = (file.into(), bytes);
        self
    }

    /// Adds a party.
    pub fn by(mut self, party: Party) -> Self {
        self.parties.push(party);
        self
    }

    /// Adds a line that no coroutine is at, such as a declaration.
    pub fn at(mut self, location: Location) -> Self {
        self.lines.push(location);
        self
    }

    pub(crate) fn into_finding(self, moment_of: impl FnMut(&Party) -> Moment) -> Finding {
        let parties: Vec<Moment> = self.parties.iter().map(moment_of).collect();
        Finding {
            kind: self.kind,
            message: format!("{}; {}", self.problem, self.cure),
            file: self.file.to_string(),
            bytes: self.bytes,
            locations: parties.iter().filter_map(|party| party.location.clone()).chain(self.lines).collect(),
            parties,
            cure: self.cure,
        }
    }
}
