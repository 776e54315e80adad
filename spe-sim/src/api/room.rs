//! Taking room in the local store, as a call of the user's.

use crate::core::{Call, Running, measure_room};
use crate::words::Result;

#[track_caller]
pub(super) fn take_room<'a, T>(running: &'a Running<'a>, charge: impl FnOnce() -> Result<T>) -> Result<T> {
    let call = Call::enter(running);
    let taken = charge();
    measure_room(running.core, running.number, None);
    call.leave(taken)
}
