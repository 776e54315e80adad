//! The timeline of a run, as plain data.

use super::location::Location;
use std::ops::Range;
use std::sync::Arc;

/// The timeline of a run, in virtual time under the timed driver and wall time otherwise.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// All that happened, by start.
    pub spans: Vec<Span>,
    /// If the run was too long to keep whole, the second from which spans are missing.
    pub cut_at: Option<f64>,
}

/// One stretch of activity in a [`Trace`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// The SPE's index, or `None` for the PPE's program.
    pub spe: Option<usize>,
    /// The coroutine's number.
    pub coroutine: usize,
    /// The coroutine in words, such as `SPE 3, coroutine 1 (reader)`.
    pub who: Arc<str>,
    /// When, in seconds from the start of the run.
    pub seconds: Range<f64>,
    /// What sort of activity.
    pub activity: Activity,
    /// The verb: `run`, `get`, `put`, what was asked of the PPE, or what was waited for.
    pub operation: &'static str,
    /// The file or region concerned.
    pub subject: Option<Arc<str>>,
    /// The bytes of it that a transfer moved. For a list, from its first offset for its total size.
    pub bytes: Option<Range<u64>>,
    /// The line that began a transfer, a request or a wait, if that is known.
    pub location: Option<Arc<Location>>,
}

/// What sort of activity a [`Span`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// The coroutine had its core.
    Run,
    /// The MFC moved data for it.
    Transfer,
    /// It waited for the PPE's reply.
    Request,
    /// It waited for another core, as at a mailbox or a signal register.
    Wait,
}
