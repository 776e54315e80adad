//! The PPE's end of a context's mailboxes and signal registers.

use super::thread::{Arguments, Thread};
use crate::c::sdk::abi::{Answer, Refusal, broken};
use crate::c::sdk::chip::{Context, Ports, Register};
use std::sync::Arc;

const ALL_BLOCKING: u32 = 1;
const ANY_BLOCKING: u32 = 2;
const NONBLOCKING: u32 = 3;

pub fn call(thread: &Thread<'_>, name: &str, [a, words, count, behaviour, ..]: Arguments) -> Option<Answer> {
    let status = |count: fn(&Ports) -> usize| {
        thread.context(a).and_then(|context| thread.actor.count(&context, count))
    };
    let batch = |behaviour: u32| Batch::new(thread, a, words, count as i32, behaviour);
    Some(match name {
        "spe_in_mbox_status" => status(Ports::inbound_room),
        "spe_out_mbox_status" => status(|ports| ports.outbound[0].is_some().into()),
        "spe_out_intr_mbox_status" => status(|ports| ports.outbound[1].is_some().into()),
        "spe_in_mbox_write" => batch(behaviour as u32).and_then(|batch| batch.write()),
        "spe_out_mbox_read" => batch(NONBLOCKING).and_then(|batch| batch.read(0)),
        "spe_out_intr_mbox_read" => batch(behaviour as u32).and_then(|batch| batch.read(1)),
        "spe_signal_write" => thread.context(a).and_then(|context| match words as u32 {
            number @ (1 | 2) => {
                Ok(write_register(thread, &context, Register::Signal(number as usize - 1), count as u32))
            }
            _ => Err(Refusal::Errno(libc::EINVAL)),
        }),
        "cellfs_write_register" => register_at(thread, a)
            .map(|(context, register)| write_register(thread, &context, register, words as u32)),
        "cellfs_read_register" => {
            register_at(thread, a).and_then(|(context, register)| read_register(thread, &context, register))
        }
        _ => return None,
    })
}

/// The PPE reaches an SPE's registers across the bus.
fn cross_the_bus(thread: &Thread<'_>) {
    let caller = thread.actor.caller;
    caller.synchronize(caller.model().and_then(|model| model.get("mailbox-ns")).unwrap_or(0.0));
}

fn register_at(thread: &Thread<'_>, address: usize) -> Answer<(Arc<Context>, Register)> {
    let found = thread
        .actor
        .chip
        .registers_at(address)
        .and_then(|(context, offset)| Some((context, Register::at(offset)?)));
    found.map_or_else(
        || {
            broken(format!(
                "there is no register of an SPE at {address:#x}; take the area from spe_ps_area_get"
            ))
        },
        Ok,
    )
}

fn write_register(thread: &Thread<'_>, context: &Context, register: Register, bits: u32) -> usize {
    cross_the_bus(thread);
    thread.actor.change(context, |ports| {
        context.write_register(ports, register, (bits, thread.actor.caller.release()))
    });
    0
}

fn read_register(thread: &Thread<'_>, context: &Context, register: Register) -> Answer {
    let actor = &thread.actor;
    actor.poll()?;
    if register != Register::Outbound {
        let ports = context.state.lock();
        let [plain, interrupting] = ports.outbound.each_ref().map(|word| usize::from(word.is_some()));
        return Ok(plain | ports.inbound_room() << 8 | interrupting << 16);
    }
    let word = actor.attempt(context, |ports| ports.outbound[0].take());
    Ok(word.inspect(|(_, stamp)| actor.caller.acquire(stamp)).map_or(0, |(value, _)| value as usize))
}

/// Several words to move through a mailbox.
struct Batch<'a> {
    thread: &'a Thread<'a>,
    context: Arc<Context>,
    words: usize,
    count: usize,
    behaviour: u32,
}

impl<'a> Batch<'a> {
    fn new(thread: &'a Thread<'a>, handle: usize, words: usize, count: i32, behaviour: u32) -> Answer<Self> {
        let context = thread.context(handle)?;
        let is_valid = words != 0 && count > 0 && (ALL_BLOCKING..=NONBLOCKING).contains(&behaviour);
        is_valid
            .then_some(Self { thread, context, words, count: count as usize, behaviour })
            .ok_or(Refusal::Errno(libc::EINVAL))
    }

    fn write(&self) -> Answer {
        let actor = &self.thread.actor;
        self.each(|address, must_wait| {
            let value = actor.chip.memory.read(address)?;
            let put = |ports: &mut Ports| {
                (ports.inbound_room() > 0).then(|| ports.inbound.push_back((value, actor.caller.release())))
            };
            self.move_word("write to the full inbound mailbox of", must_wait, put)
        })
    }

    fn read(&self, mailbox: usize) -> Answer {
        let actor = &self.thread.actor;
        self.each(|address, must_wait| {
            let word = self.move_word("read the interrupting mailbox of", must_wait, |ports| {
                ports.outbound[mailbox].take()
            })?;
            let Some((value, stamp)) = word else { return Ok(None) };
            actor.caller.acquire(&stamp);
            Ok(Some(actor.chip.memory.write(address, value)?))
        })
    }

    /// Gives how many words `move_one` has moved.
    fn each(&self, move_one: impl Fn(usize, bool) -> Answer<Option<()>>) -> Answer {
        for index in 0..self.count {
            let must_wait = self.behaviour == ALL_BLOCKING || self.behaviour == ANY_BLOCKING && index == 0;
            if move_one(self.words.wrapping_add(4 * index), must_wait)?.is_none() {
                return self.thread.actor.poll().map(|()| index);
            }
            cross_the_bus(self.thread);
        }
        Ok(self.count)
    }

    fn move_word<T>(
        &self,
        operation: &'static str,
        must_wait: bool,
        change: impl Fn(&mut Ports) -> Option<T>,
    ) -> Answer<Option<T>> {
        let (actor, context) = (&self.thread.actor, &self.context);
        actor.caller.synchronize(0.0);
        match must_wait {
            true => actor.wait(operation, &context.name, || Ok(actor.attempt(context, &change))).map(Some),
            false => Ok(actor.attempt(context, change)),
        }
    }
}
