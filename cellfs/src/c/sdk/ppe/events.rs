//! libspe2's handlers of events. As with `epoll`, an event is reported for as long as its cause holds.

use super::contexts::EVENTS_ENABLED;
use super::thread::{Arguments, Subscription, Thread};
use crate::c::sdk::abi::{Answer, Refusal};

const OUTBOUND: u32 = 1;
const INBOUND: u32 = 2;
const TAG_GROUP: u32 = 4;
const STOPPED: u32 = 8;

/// The size of a `spe_event_unit_t`, whose members are at 0, 8 and 16.
const UNIT: usize = 24;

pub fn call(
    thread: &Thread<'_>,
    name: &str,
    [handler, unit, most, milliseconds, ..]: Arguments,
) -> Option<Answer> {
    let handlers = &thread.process.handlers;
    Some(match name {
        "spe_event_handler_create" => {
            let handler = thread.actor.chip.new_handle();
            Ok(handlers.lock().insert(handler, Default::default()).map_or(handler, |_| handler))
        }
        "spe_event_handler_destroy" => {
            handlers.lock().remove(&handler).map(|_| 0).ok_or(Refusal::Errno(libc::ESRCH))
        }
        "spe_event_handler_register" => register(thread, handler, unit, true),
        "spe_event_handler_deregister" => register(thread, handler, unit, false),
        "spe_event_wait" if unit == 0 || most as i32 <= 0 => Err(Refusal::Errno(libc::EINVAL)),
        "spe_event_wait" => wait(thread, handler, unit, most as i32 as usize, milliseconds as i32),
        _ => return None,
    })
}

fn register(thread: &Thread<'_>, handler: usize, unit: usize, listens: bool) -> Answer {
    let memory = &thread.actor.chip.memory;
    let events: u32 = if unit == 0 { return Err(Refusal::Errno(libc::EINVAL)) } else { memory.read(unit)? };
    let (handle, data) = (memory.read(unit + 8)?, memory.read(unit + 16)?);
    if listens && thread.context(handle)?.flags & EVENTS_ENABLED == 0 {
        return Err(Refusal::Errno(libc::ENOTSUP));
    }
    let mut handlers = thread.process.handlers.lock();
    let list = handlers.get_mut(&handler).ok_or(Refusal::Errno(libc::ESRCH))?;
    list.retain(|&(other, event, _)| other != handle || event & events == 0);
    let wanted =
        [OUTBOUND, INBOUND, TAG_GROUP, STOPPED].into_iter().filter(|event| listens && event & events != 0);
    list.extend(wanted.map(|event| (handle, event, data)));
    Ok(0)
}

fn wait(thread: &Thread<'_>, handler: usize, units: usize, most: usize, milliseconds: i32) -> Answer {
    let (actor, memory) = (&thread.actor, &thread.actor.chip.memory);
    let holds = |&(handle, event, _): &Subscription| {
        let Ok(context) = thread.context(handle) else { return false };
        let ports = &mut *context.state.lock();
        ports.waiters.add(&actor.sleeper);
        // Programs take the event alone to mean that the SPE's results are there.
        let stamp = match event {
            OUTBOUND => ports.outbound[1].as_ref().map(|(_, stamp)| stamp),
            STOPPED => ports.stops.front().map(|stop| &stop.stamp),
            INBOUND => return ports.inbound_room() > 0,
            _ => return ports.proxy_tags != 0,
        };
        stamp.inspect(|stamp| actor.caller.acquire(stamp)).is_some()
    };
    actor.caller.synchronize(0.0);
    let deadline = (milliseconds >= 0).then(|| actor.caller.now() + f64::from(milliseconds) / 1e3);
    let found = actor.wait_until("receive", &"an event from an SPE".into(), deadline, || {
        let mut handlers = thread.process.handlers.lock();
        let list = handlers.get_mut(&handler).ok_or(Refusal::Errno(libc::ESRCH))?;
        let found: Vec<_> = list.iter().copied().filter(holds).take(most).collect();
        // Those that are reported go to the back, so that none keeps another out.
        list.retain(|entry| !found.contains(entry));
        list.extend(&found);
        Ok(Some(found).filter(|found| !found.is_empty()))
    })?;
    let found = found.unwrap_or_default();
    for (place, &(handle, event, data)) in (units..).step_by(UNIT).zip(&found) {
        memory.write(place, event).and_then(|()| memory.write(place + 8, [handle as u64, data]))?;
    }
    // A loop that waits for one event may be given another again and again.
    actor.poll().map(|()| found.len())
}
