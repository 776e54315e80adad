//! A bounded record of who did what when.

use crate::Region;
use crate::core::{Core, State};
use crate::mfc::Direction;
use crate::model::{Time, seconds};
use std::ops::Range;
use std::sync::Arc;

/// How many spans a whole run keeps. Each SPE has an equal share.
const MAX_SPANS: usize = 100_000;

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
    /// The verb: `run`, `get`, `put`, or what was asked of the PPE.
    pub operation: &'static str,
    /// The file or region concerned.
    pub subject: Option<Arc<str>>,
    /// The bytes of it that a transfer moved. For a list, from its first offset for its total size.
    pub bytes: Option<Range<u64>>,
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
}

/// The part of a span that says what happened.
pub(crate) struct Note {
    pub activity: Activity,
    pub operation: &'static str,
    pub subject: Option<Arc<str>>,
    pub bytes: Option<Range<u64>>,
}

impl Note {
    pub const RUN: Self = Self { activity: Activity::Run, operation: "run", subject: None, bytes: None };

    pub fn transfer(direction: Direction, region: &Region, offset: u64, count: usize) -> Self {
        Self {
            activity: Activity::Transfer,
            operation: direction.verb(),
            subject: Some(region.name()),
            bytes: Some(offset..offset.saturating_add(count as u64)),
        }
    }
}

/// One core's part of a trace.
pub(crate) struct Recorder {
    spe: Option<usize>,
    room: usize,
    trace: Trace,
    last_run: Option<usize>,
}

impl Recorder {
    pub fn new(core: usize, spes: usize) -> Self {
        Self {
            spe: (core < spes).then_some(core),
            room: MAX_SPANS / spes,
            trace: Trace::default(),
            last_run: None,
        }
    }

    pub fn record(&mut self, coroutine: usize, who: &Arc<str>, time: Range<Time>, note: Note) {
        let seconds = seconds(time.start)..seconds(time.end);
        let spans = &mut self.trace.spans;
        if spans.len() == self.room {
            self.trace.cut_at.get_or_insert(seconds.end);
            return;
        }
        let Note { activity, operation, subject, bytes } = note;
        if activity == Activity::Run {
            // A coroutine that polls would otherwise fill the trace with slivers.
            let last = self.last_run.map(|index| &mut spans[index]);
            if let Some(last) = last.filter(|last| last.who == *who && last.seconds.end == seconds.start) {
                last.seconds.end = seconds.end;
                return;
            }
            self.last_run = Some(spans.len());
        }
        spans.push(Span {
            spe: self.spe,
            coroutine,
            who: who.clone(),
            seconds,
            activity,
            operation,
            subject,
            bytes,
        });
    }
}

impl Trace {
    /// Joins the cores' parts, and cuts them all where the first one ran out of room.
    pub(crate) fn join(recorders: impl Iterator<Item = Recorder>) -> Self {
        let parts: Vec<Self> = recorders.map(|recorder| recorder.trace).collect();
        let cut_at = parts.iter().filter_map(|part| part.cut_at).reduce(f64::min);
        let mut spans: Vec<Span> = parts.into_iter().flat_map(|part| part.spans).collect();
        spans.retain(|span| cut_at.is_none_or(|cut| span.seconds.start <= cut));
        spans.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
        Self { spans, cut_at }
    }
}

impl Core {
    /// If the run is traced, the time: `virtual_time` under the timed driver, else the wall's.
    #[inline]
    pub(crate) fn trace_time(&self, virtual_time: Time) -> Option<Time> {
        self.chip.config.trace.then(|| if self.timed { virtual_time } else { self.chip.wall_time() })
    }
}

impl State {
    /// Records a span of `coroutine` that `began`, if the run is traced, and ended with its last arrival.
    #[inline]
    pub(crate) fn trace_wait(&mut self, coroutine: usize, began: Option<Time>, note: impl FnOnce() -> Note) {
        if let (Some(trace), Some(began)) = (&mut self.trace, began) {
            let slot = &self.slots[coroutine];
            trace.record(coroutine, &slot.label, began..slot.arrival.max(began), note());
        }
    }
}
