//! An SPU's channels, by the numbers of `include/sdk/spu/spu_internals.h`.

use super::commands::Commands;
use super::seat::Seat;
use crate::c::sdk::abi::{Answer, broken};
use crate::c::sdk::chip::{Ports, TIME_BASE_HZ};
use spe_sim::service::{CallSite, Stamp};

const READ_EVENTS: u32 = 0;
const WRITE_EVENT_MASK: u32 = 1;
const ACKNOWLEDGE_EVENTS: u32 = 2;
const SIGNAL_1: u32 = 3;
const SIGNAL_2: u32 = 4;
const WRITE_DECREMENTER: u32 = 7;
const READ_DECREMENTER: u32 = 8;
const SYNCHRONIZE_SOURCES: u32 = 9;
const READ_EVENT_MASK: u32 = 11;
const READ_TAG_MASK: u32 = 12;
const MACHINE_STATUS: u32 = 13;
/// The local address, the two halves of the effective one, the size and the tag.
const FIRST_PARAMETER: u32 = 16;
const LAST_PARAMETER: u32 = 20;
const COMMAND: u32 = 21;
const WRITE_TAG_MASK: u32 = 22;
const TAG_UPDATE: u32 = 23;
const TAG_STATUS: u32 = 24;
const LIST_STALLS: u32 = 25;
const ACKNOWLEDGE_STALL: u32 = 26;
const ATOMIC_STATUS: u32 = 27;
const OUTBOUND: u32 = 28;
const INBOUND: u32 = 29;
const INTERRUPTING: u32 = 30;

const ANY: u32 = 1;
const ALL: u32 = 2;
const NO_TAG: u32 = u32::MAX;
const DECREMENTER_EVENT: u32 = 0x20;
const LOST_RESERVATION_EVENT: u32 = 0x400;

pub struct Channels<'a> {
    seat: &'a Seat<'a>,
    pub commands: Commands<'a>,
    parameters: [u32; 5],
    tag_mask: u32,
    /// The condition on which the tags' status has been asked for.
    tag_update: Option<u32>,
    reserved_tags: u32,
    /// Its value, and when that was written.
    decrementer: (u32, f64),
    event_mask: u32,
    /// Events that stay away until their cause is renewed.
    acknowledged: u32,
}

impl<'a> Channels<'a> {
    pub fn new(seat: &'a Seat<'a>) -> Self {
        let (parameters, tag_mask, tag_update, reserved_tags, event_mask, acknowledged) = Default::default();
        let (commands, decrementer) = (Commands::new(seat), (0, seat.actor.caller.now()));
        Self {
            seat,
            commands,
            parameters,
            tag_mask,
            tag_update,
            reserved_tags,
            decrementer,
            event_mask,
            acknowledged,
        }
    }

    pub fn read(&mut self, channel: u32) -> Answer {
        let (seat, caller) = (self.seat, self.seat.actor.caller);
        let receive = |(value, stamp): (u32, Stamp)| {
            caller.acquire(&stamp);
            value
        };
        let never = |what: &str| broken(format!("the SPU reads {what}, so it would wait for ever"));
        let value = match channel {
            INBOUND => receive(seat.wait("read", "its inbound mailbox", |ports| ports.inbound.pop_front())?),
            SIGNAL_1 => receive(seat.wait("read", "signal 1", |ports| ports.signals[0].take())?),
            SIGNAL_2 => receive(seat.wait("read", "signal 2", |ports| ports.signals[1].take())?),
            TAG_STATUS => match self.tag_update.take() {
                Some(condition) => return self.tag_status(condition),
                None => return never("the tags' status without having asked for an update"),
            },
            ATOMIC_STATUS => match self.commands.atomic_status.take() {
                Some(status) => status,
                None => return never("the atomic status with no atomic command before it"),
            },
            LIST_STALLS => match std::mem::take(&mut self.commands.newly_stalled) {
                0 => return never("which lists have stalled, and none has an element with `notify` set"),
                tags => caller.mfc().wait_all(tags).map(|()| tags)?,
            },
            READ_DECREMENTER => {
                // A loop may be waiting for it.
                seat.actor.caller.synchronize(0.0);
                self.decrementer.0.wrapping_sub(self.ticks() as u32)
            }
            READ_EVENTS => loop {
                match self.events() {
                    0 => seat.offer().and_then(|()| seat.actor.poll())?,
                    events => break events,
                }
            },
            READ_EVENT_MASK => self.event_mask,
            READ_TAG_MASK => self.tag_mask,
            MACHINE_STATUS => 0,
            _ => return broken(format!("the emulator has no channel {channel} to read")),
        };
        Ok(value as usize)
    }

    #[inline]
    pub fn write(&mut self, site: CallSite, channel: u32, value: u32) -> Answer<()> {
        let (seat, caller) = (self.seat, self.seat.actor.caller);
        let send = |subject, index: usize| {
            let is_empty = |ports: &Ports| ports.outbound[index].is_none();
            seat.wait("write to", subject, |ports| {
                is_empty(ports).then(|| ports.outbound[index] = Some((value, caller.release())))
            })
        };
        match channel {
            WRITE_TAG_MASK => self.tag_mask = value,
            TAG_UPDATE => self.tag_update = Some(value),
            OUTBOUND => send("its outbound mailbox, which is full until the PPE reads it", 0)?,
            INTERRUPTING => send("its interrupting mailbox, which is full until the PPE reads it", 1)?,
            FIRST_PARAMETER..=LAST_PARAMETER => self.parameters[(channel - FIRST_PARAMETER) as usize] = value,
            COMMAND => {
                let [local, _, low, size, tag] = self.parameters;
                let address =
                    (u64::from(std::mem::take(&mut self.parameters[1])) << 32 | u64::from(low)) as usize;
                self.commands.issue(site, local as usize, address, size, tag, value, usize::MAX)?;
            }
            ACKNOWLEDGE_STALL => self.commands.resume_list(value)?,
            WRITE_DECREMENTER => (self.decrementer, self.acknowledged) = ((value, caller.now()), 0),
            WRITE_EVENT_MASK => self.event_mask = value,
            ACKNOWLEDGE_EVENTS => self.acknowledged |= value & self.causes() & DECREMENTER_EVENT,
            SYNCHRONIZE_SOURCES => {}
            _ => return broken(format!("the emulator has no channel {channel} to write, and no interrupts")),
        }
        Ok(())
    }

    pub fn count(&mut self, channel: u32) -> Answer {
        let Seat { actor, context, .. } = *self.seat;
        let or_poll = |count: usize| if count == 0 { actor.poll().map(|()| 0) } else { Ok(count) };
        let count = match channel {
            INBOUND => actor.count(context, |ports| ports.inbound.len())?,
            OUTBOUND | INTERRUPTING => actor
                .count(context, |ports| ports.outbound[usize::from(channel != OUTBOUND)].is_none().into())?,
            SIGNAL_1 | SIGNAL_2 => actor
                .count(context, |ports| ports.signals[usize::from(channel == SIGNAL_2)].is_some().into())?,
            TAG_STATUS => return or_poll(self.has_tag_status().into()),
            COMMAND => {
                actor.caller.synchronize(0.0);
                return or_poll(actor.caller.queue_room());
            }
            ATOMIC_STATUS => or_poll(self.commands.atomic_status.is_some().into())?,
            LIST_STALLS => or_poll((self.commands.newly_stalled != 0).into())?,
            READ_EVENTS => {
                // Time alone can bring an event, so a loop that waits for one is never stuck.
                actor.chip.standstill.note_change();
                or_poll((self.events() != 0).into())?
            }
            _ => 1,
        };
        if count == 0 {
            self.seat.offer()?;
        }
        Ok(count)
    }

    fn has_tag_status(&self) -> bool {
        let complete =
            self.seat.actor.caller.mfc().poll(self.tag_mask) & !self.commands.stalled_among(self.tag_mask);
        self.tag_update.is_some_and(|condition| match condition {
            ALL => complete == self.tag_mask,
            ANY => complete != 0,
            _ => true,
        })
    }

    #[inline]
    pub fn tag_status(&mut self, condition: u32) -> Answer {
        let (caller, stalled) = (self.seat.actor.caller, self.commands.stalled_among(self.tag_mask));
        let (mfc, mask) = (caller.mfc(), self.tag_mask & !stalled);
        self.tag_update = None;
        self.seat.actor.must_stay()?;
        let complete = match condition {
            ALL | ANY if stalled != 0 && (condition == ALL || mask == 0) => {
                return broken(
                    "the SPU waits for the tag of a list that has stalled; call mfc_write_list_stall_ack first",
                );
            }
            ALL => {
                self.commands.habits.note_wait(caller, mask);
                mfc.wait_all(mask).map(|()| mask)?
            }
            ANY => mfc.wait_any(mask)?,
            _ => mfc.poll(mask),
        };
        self.commands.habits.note_complete(complete);
        Ok(complete as usize)
    }

    fn ticks(&self) -> u64 {
        ((self.seat.actor.caller.now() - self.decrementer.1) * TIME_BASE_HZ) as u64
    }

    /// The events whose causes hold now, by the bits of `spu_mfcio.h`.
    fn causes(&self) -> u32 {
        let has_tag_status = self.has_tag_status();
        let ports = self.seat.context.state.lock();
        let causes = [
            (0x1, has_tag_status),
            (0x2, self.commands.newly_stalled != 0),
            (0x8, self.seat.actor.caller.queue_room() > 0),
            (0x10, !ports.inbound.is_empty()),
            (DECREMENTER_EVENT, self.ticks() > self.decrementer.0.into()),
            (0x40, ports.outbound[1].is_none()),
            (0x80, ports.outbound[0].is_none()),
            (0x100, ports.signals[1].is_some()),
            (0x200, ports.signals[0].is_some()),
            (LOST_RESERVATION_EVENT, self.commands.has_lost_reservation()),
            (0x1000, true),
        ];
        causes.iter().filter(|(_, holds)| *holds).map(|(bit, _)| bit).sum()
    }

    fn events(&self) -> u32 {
        self.causes() & self.event_mask & !self.acknowledged
    }

    /// The first of `count` neighbouring tags, which are now taken.
    pub fn reserve_tags(&mut self, count: u32) -> u32 {
        let is_free = |&first: &u32| tags(first, count).is_some_and(|tags| self.reserved_tags & tags == 0);
        let first = (0..32).find(is_free);
        self.reserved_tags |= first.and_then(|first| tags(first, count)).unwrap_or(0);
        first.unwrap_or(NO_TAG)
    }

    pub fn release_tags(&mut self, first: u32, count: u32) -> u32 {
        let Some(tags) = tags(first, count).filter(|&tags| self.reserved_tags & tags == tags) else {
            return NO_TAG;
        };
        self.reserved_tags &= !tags;
        0
    }
}

fn tags(first: u32, count: u32) -> Option<u32> {
    (count > 0 && first.checked_add(count)? <= 32).then(|| u32::MAX >> (32 - count) << first)
}
