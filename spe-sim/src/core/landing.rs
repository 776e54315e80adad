//! What happens when a command's time has come.

use super::mail::Outbound;
use super::state::{Core, State};
use crate::events::Event;
use crate::words::{Stamp, Time};

/// Moves the bytes of command `id`, and starts those that it held back.
pub(super) fn land_command(core: &Core, state: &mut State, id: u64, now: Time) {
    let time = core.event_time(state, now);
    let Some(command) = state.mfc.land(id) else { return };
    let (transfer, buffer) = (command.transfer.clone(), command.buffer.clone());
    if let Err(error) = command.copy() {
        let what = format!("{}: {} {}", transfer.who, transfer.direction.verb(), transfer.far_end.name());
        core.chip.blame(transfer.who.clone(), error.context(what));
    }
    state.observers.emit(Event::Moved { transfers: transfer.elements.len(), bytes: transfer.size() });
    state.observers.emit(Event::Landed { transfer: &transfer, time });

    // Whoever sees a flag knows that it has landed, and so has all that it was fenced behind.
    let mut stamp = Stamp::default();
    if transfer.access.is_flag() && core.chip.config.check {
        let clock = Stamp::clock_of_mfc(core.id, core.chip.config.spes);
        let observers = &state.observers;
        stamp = state
            .mfc
            .publish(&transfer, clock, |transfer, now| observers.emit(Event::Published { transfer, now }));
    }
    let wakes =
        buffer.landed(&stamp).into_iter().map(|(core, coroutine)| (now, Outbound::Wake { core, coroutine }));
    state.outbox.extend(wakes);
    if state.mfc.has_too_many_landed() {
        state.finish_commands(u32::MAX);
    }
    state.start_commands(now);
}
