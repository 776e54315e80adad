//! Whether all that a program needs would fit the local store.
//!
//! Buffers, static data and declared stacks are charged, and fail when there is no room. The heap and
//! stack frames are the host's and cannot fail, so they are measured, and too much of them is noted.

use super::running::{Running, stack_position};
use super::state::{Core, State};
use crate::events::{Event, Note};
use crate::parts::heap;
use crate::words::{CallSite, Fault, FindingKind, Footprint};

/// More host stack than the emulator, the formatting of text and libc use beneath a Rust program.
const LIBRARY_FRAMES: usize = 32 * 1024;
/// Unoptimised Rust gives every temporary a place of its own, which says nothing of the program on an SPU.
const UNOPTIMISED_SLACK: usize = if cfg!(debug_assertions) { 8 * 1024 } else { 0 };
/// Reading the stack's high-water mark is slow, so only a coroutine's first calls and its end do.
const CALLS_WITH_HIGH_WATER: u32 = 16;

fn footprint(core: &Core, state: &State) -> Footprint {
    Footprint { heap: state.heap, frames: state.excess_frames, ..core.store.footprint() }
}

/// Looks at the store after `coroutine` has taken room. If it is too full, that is `site`'s doing, or its call's.
pub(crate) fn measure_room(core: &Core, coroutine: usize, site: Option<CallSite>) {
    let state = &mut *core.state.borrow_mut();
    let footprint = footprint(core, state);
    let bytes = footprint.total();
    if bytes > state.fullest && !core.is_ppe() {
        state.fullest = bytes;
        state.observers.emit(Event::Filled { bytes });
        if bytes > core.chip.config.local_store {
            let mut who = state.slots[coroutine].who.clone();
            (who.site, who.time) = (site.unwrap_or(who.site), core.event_time(state, state.clock.now));
            state.observers.emit(Event::Noted(&Note::Overflow(who, footprint)));
        }
    }
}

/// The running coroutine's own stack frames now take `bytes`.
pub(crate) fn set_frames(running: &Running<'_>, bytes: usize, site: Option<CallSite>) {
    let grew = {
        let state = &mut *running.state();
        let slot = &mut state.slots[running.number];
        let excess = bytes.saturating_sub(slot.declared_stack);
        if excess > slot.deepest.0 {
            slot.deepest = (excess, site.unwrap_or(slot.who.site));
        }
        let before = std::mem::replace(&mut slot.excess_frames, excess);
        state.excess_frames = state.excess_frames - before + excess;
        excess > before
    };
    if grew {
        measure_room(running.core, running.number, site);
    }
}

/// The running coroutine is ending. On an SPU nothing would have guarded its stack.
pub(super) fn report_passed_stack(running: &Running<'_>) {
    let (core, state) = (running.core, running.state());
    let slot = &state.slots[running.number];
    let ((excess, site), declared) = (slot.deepest, slot.declared_stack);
    let slack = if core.chip.sources.program_is_rust() { UNOPTIMISED_SLACK } else { 0 };
    if excess > slack && !core.is_ppe() {
        let who = running.party(&state).at(site);
        let problem = format!(
            "{who} has {} bytes of its own stack frames, as compiled for this computer, and a stack of \
             {declared}. On a Cell they would silently overwrite what lies below that stack",
            declared + excess
        );
        let cure = match running.number {
            0 => "make large local variables static, or do the work in a coroutine with a larger stack",
            _ => "give the coroutine a larger stack, or keep large variables off it",
        };
        state.observers.emit(Event::Reported(&Fault::new(FindingKind::Portability, problem, cure).by(who)));
    }
}

/// Counts frames that have come and gone since the mark was last read, which is now at `high_water`.
pub(super) fn measure_past_frames(running: &Running<'_>, high_water: usize) {
    if running.core.chip.sources.program_is_rust() && high_water > running.high_water.replace(high_water) {
        set_frames(running, high_water.saturating_sub(LIBRARY_FRAMES), None);
    }
    set_frames(running, 0, None);
}

/// A Rust program's own code has called the emulator at `site`, or has ended. Counts what it has taken.
#[cold]
pub(super) fn stop_counting(running: &Running<'_>, site: Option<CallSite>) {
    let (core, calls) = (running.core, running.calls_measured.get());
    heap::set_payer(None);
    if !core.chip.sources.program_is_rust() || std::thread::panicking() {
        return;
    }
    let frames = running.stack_start.saturating_sub(stack_position());
    if core.chip.config.check && site.is_some() {
        running.calls_measured.set(calls.saturating_add(1));
        // Frames that are still there are counted below, with the line of this call.
        if calls < CALLS_WITH_HIGH_WATER && frames < LIBRARY_FRAMES {
            measure_past_frames(running, running.task.stack_high_water());
        }
        running.high_water.set(running.high_water.get().max(frames + LIBRARY_FRAMES));
    }
    if heap::is_counted() {
        let (peak, culprit) = core.heap.take_peak();
        set_frames(running, 0, None);
        running.state().heap = peak;
        measure_room(core, running.number, culprit);
        running.state().heap = core.heap.live();
    }
    if core.chip.config.check {
        set_frames(running, frames, site);
    }
}

/// The program's own code goes on, and pays for what it allocates.
#[cold]
pub(super) fn resume_counting(running: &Running<'_>) {
    let core = running.core;
    if heap::is_counted() && core.chip.sources.program_is_rust() {
        let state = running.state();
        let others = footprint(core, &state).total() - state.heap;
        core.heap.set_room(state.fullest.max(core.chip.config.local_store).saturating_sub(others));
        heap::set_payer(Some(core.heap.clone()));
    }
}
