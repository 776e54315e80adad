//! What a runtime can add to a run's report.

use crate::core::{Running, measure_room, set_frames};
use crate::events::{Access, Event, Note};
use crate::parts::transfer::Direction;
use crate::words::{CallSite, Fault, HotSpot, Location, Symbols};
use std::ops::Range;
use std::sync::Arc;

/// Takes a runtime's findings, advice and measurements. Made by [`Caller::reporter`](super::Caller::reporter).
///
/// Nothing here suspends or changes the run.
#[derive(Clone, Copy)]
pub struct Reporter<'a> {
    pub(super) running: &'a Running<'a>,
}

impl Reporter<'_> {
    /// Says that the program is not Rust, and who knows its lines. From now on the run shows no line of
    /// Rust, and counts only the heap and frames that it is told of.
    pub fn add_symbols(self, symbols: Arc<dyn Symbols>) {
        self.running.core.chip.sources.add(symbols);
    }

    /// The line of `site`. This is slow the first time.
    pub fn locate(self, site: CallSite) -> Option<Location> {
        self.running.core.chip.sources.locate(site).map(Arc::unwrap_or_clone)
    }

    /// Makes a finding, if the checker is on. The same cure at the same sites makes only one.
    pub fn report(self, fault: Fault) {
        self.running.state().observers.emit(Event::Reported(&fault));
    }

    /// Adds advice, after the line of `site` if that is known. It never fails a run, and is shown once.
    pub fn advise(self, text: impl Into<String>, site: CallSite) {
        self.running.note(Note::Advice(text.into(), site));
    }

    /// Has a clean run say that it found no such fault, as in `torn write`.
    pub fn checked(self, fault: &str) {
        self.running.note(Note::Checked(fault.into()));
    }

    /// Has a clean run say that it "could not check `what`".
    pub fn not_checked(self, what: &str) {
        self.running.note(Note::NotChecked(what.into()));
    }

    /// Shows `visit` the host addresses of each [aliased](super::Buffer::is_aliased) buffer that is in flight
    /// on this core. They stay so until the coroutine next calls the machine.
    pub fn buffers_in_flight(self, mut visit: impl FnMut(Range<usize>, Direction)) {
        for transfer in &self.running.state().exposed {
            if let (Some(start), [first, ..], [.., last]) =
                (transfer.buffer, &*transfer.elements, &*transfer.elements)
            {
                visit(start + first.local.start..start + last.local.end, transfer.direction);
            }
        }
    }

    /// The program's own code, at `site`, loads or stores these host addresses of its local store. That is
    /// a finding if a transfer is using them. This is too slow for every access, so leave out those that
    /// plainly touch no buffer in flight.
    pub fn touch(self, addresses: Range<usize>, access: Access, site: CallSite) {
        let state = self.running.state();
        let who = &self.running.party(&state).at(site);
        state.observers.emit(Event::Touched { who, addresses, access });
    }

    /// This SPE's heap now has `bytes`, after an allocation or a release at `site`.
    pub fn set_heap(self, bytes: usize, site: CallSite) {
        self.running.state().heap = bytes;
        measure_room(self.running.core, self.running.number, site.known());
    }

    /// This coroutine's own stack frames now take `bytes`, with the innermost at `site`. Only what passes
    /// its declared stack adds to the local store, so a runtime need not tell of less.
    pub fn set_frames(self, bytes: usize, site: CallSite) {
        set_frames(self.running, bytes, site.known());
    }

    /// Says that computation was counted, and where this SPE's cycles went. The report adds up the spots of
    /// all SPEs, and keeps the largest.
    pub fn counted(self, spots: Vec<HotSpot>) {
        self.running.note(Note::Counted(spots));
    }
}
