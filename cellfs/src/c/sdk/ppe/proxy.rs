//! Transfers that the PPE makes for a context. A get fills the local store, as it does for the SPU.

use super::thread::{Arguments, Thread};
use crate::c::sdk::abi::{Answer, Refusal, broken};
use crate::c::sdk::chip::{Transfer, check_rules};
use spe_sim::Tag;
use spe_sim::service::CallSite;

const ALL: u32 = 1;
const ANY: u32 = 2;
const IMMEDIATE: u32 = 3;

pub fn call(thread: &Thread<'_>, name: &str, arguments: Arguments) -> Option<Answer> {
    match name.strip_prefix("spe_mfcio_")? {
        "tag_status_read" => Some(read_status(thread, arguments)),
        command => Some(issue(thread, command, arguments)),
    }
}

fn issue(thread: &Thread<'_>, command: &str, [handle, local, address, size, tag, _]: Arguments) -> Answer {
    let (context, chip, size) = (thread.context(handle)?, thread.actor.chip, size as u32 as usize);
    let tag = u8::try_from(tag as u32).ok().filter(|&tag| tag < 32).ok_or(Refusal::Errno(libc::EINVAL))?;
    let store = chip.store_of(&mut context.state.lock())?;
    let Some(store) = store else {
        return broken(format!("{} has no program, and so no local store yet", context.name));
    };
    let local = store.slot.start + local as u32 as usize % store.slot.len();
    if let Err(problem) = check_rules(local, address, size) {
        return broken(format!("spe_mfcio_{command}: {problem}"));
    } else if !store.allows(&(local..local + size), command.starts_with("get")) {
        return broken(format!(
            "spe_mfcio_{command}: no variable of the SPU's lies at that offset; the local store has another layout here, so have \
             the SPU send the address of its buffer"
        ));
    }
    let order = match command.as_bytes() {
        [.., b'f'] => Tag::fence(tag),
        [.., b'b'] => Tag::barrier(tag),
        _ => tag.into(),
    };
    let transfer = Transfer {
        context: &context,
        store: &store,
        is_get: command.starts_with("get"),
        is_poll: false,
        tag: order,
        site: CallSite::default(),
    };
    if size > 0 {
        transfer.issue(&thread.actor, &[(local..local + size, address)])?;
    }
    thread.actor.change(&context, |ports| ports.proxy_tags |= 1 << tag);
    Ok(0)
}

fn read_status(thread: &Thread<'_>, [handle, mask, behaviour, place, ..]: Arguments) -> Answer {
    let (context, actor) = (thread.context(handle)?, &thread.actor);
    let mask = if mask as u32 == 0 { context.state.lock().proxy_tags } else { mask as u32 };
    let complete = loop {
        let complete = actor.caller.mfc().poll(mask);
        match behaviour as u32 {
            ALL if complete != mask => actor.poll()?,
            ANY if complete == 0 && mask != 0 => actor.poll()?,
            ALL | ANY | IMMEDIATE => break complete,
            _ => return Err(Refusal::Errno(libc::EINVAL)),
        }
    };
    context.state.lock().proxy_tags &= !complete;
    Ok(actor.chip.memory.write(place, complete).map(|()| 0)?)
}
