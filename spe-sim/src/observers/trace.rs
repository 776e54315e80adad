//! Records a bounded timeline of who did what when.

use crate::events::{Event, Observer};
use crate::parts::sources::Sources;
use crate::words::{Activity, CallSite, Party, Report, Span, Time, Trace, Wait, seconds};
use std::ops::Range;

/// How many spans a whole run keeps. Each SPE has an equal share.
const MAX_SPANS: usize = 100_000;

/// One core's part of a trace.
pub(super) struct Recorder {
    spe: Option<usize>,
    room: usize,
    trace: Trace,
    /// One for each span.
    sites: Vec<CallSite>,
    last_run: Option<usize>,
}

impl Recorder {
    pub fn new(core: usize, spes: usize) -> Self {
        let spe = (core < spes).then_some(core);
        Self { spe, room: MAX_SPANS / spes, trace: Trace::default(), sites: Vec::new(), last_run: None }
    }

    fn span(&self, who: &Party, time: &Range<Time>, activity: Activity, operation: &'static str) -> Span {
        Span {
            spe: self.spe,
            coroutine: who.coroutine,
            who: who.label.clone(),
            seconds: seconds(time.start)..seconds(time.end),
            activity,
            operation,
            subject: None,
            bytes: None,
            location: None,
        }
    }

    fn span_of(&self, event: &Event<'_>) -> Option<(Span, CallSite)> {
        Some(match event {
            Event::Ran { who, time } => (self.span(who, time, Activity::Run, "run"), CallSite::default()),
            Event::Waited { who, wait, time } => {
                let (activity, operation, subject) = match wait {
                    Wait::Reply { operation, subject } => (Activity::Request, *operation, subject.clone()),
                    Wait::Named { operation, subject } => (Activity::Wait, *operation, subject.clone()),
                    Wait::Port { what, spe, .. } => (Activity::Wait, *what, format!("of SPE {spe}").into()),
                    _ => return None,
                };
                (Span { subject: Some(subject), ..self.span(who, time, activity, operation) }, who.site)
            }
            Event::Landed { transfer, time } => {
                let (who, offset) =
                    (&transfer.who, transfer.elements.first().map_or(0, |element| element.offset));
                let span = Span {
                    subject: Some(transfer.far_end.name()),
                    bytes: Some(offset..offset.saturating_add(transfer.size() as u64)),
                    ..self.span(who, &(who.time..*time), Activity::Transfer, transfer.direction.verb())
                };
                (span, who.site)
            }
            _ => return None,
        })
    }
}

impl Observer for Recorder {
    fn observe(&mut self, event: &Event<'_>) {
        let Some((span, site)) = self.trace.cut_at.is_none().then(|| self.span_of(event)).flatten() else {
            return;
        };
        let spans = &mut self.trace.spans;
        if spans.len() == self.room {
            self.trace.cut_at = Some(span.seconds.end);
            return;
        }
        if span.activity == Activity::Run {
            // A coroutine that polls would otherwise fill the trace with slivers.
            let last = self.last_run.map(|index| &mut spans[index]);
            if let Some(last) =
                last.filter(|last| last.who == span.who && last.seconds.end == span.seconds.start)
            {
                last.seconds.end = span.seconds.end;
                return;
            }
            self.last_run = Some(spans.len());
        }
        spans.push(span);
        self.sites.push(site);
    }

    fn conclude(&mut self, report: &mut Report, sources: &Sources) {
        for (span, &site) in self.trace.spans.iter_mut().zip(&self.sites) {
            span.location = sources.locate(site);
        }
        let whole = report.trace.get_or_insert_default();
        whole.spans.append(&mut self.trace.spans);
        whole.cut_at = whole.cut_at.into_iter().chain(self.trace.cut_at).reduce(f64::min);
    }
}

/// Cuts all the cores' parts where the first one ran out of room, and puts them in order of time.
pub(super) fn cut_and_sort(Trace { spans, cut_at }: &mut Trace) {
    spans.retain(|span| cut_at.is_none_or(|cut| span.seconds.start <= cut));
    spans.sort_by(|a, b| a.seconds.start.total_cmp(&b.seconds.start));
}
