//! Mailboxes and signals: 32-bit words between cores, with no trip to main memory.

use super::channel::Channel;
use crate::core::{Call, Running};
use crate::parts::port::{INBOUND_DEPTH, Inbox, Outbox, Signal, Word};
use crate::words::units::listed;
use crate::words::{Error, Result, Wait, nanoseconds};
use std::sync::atomic::Ordering::Relaxed;

/// The value of a word that was taken. All that came before it now comes before `running` too.
fn receive(running: &Running<'_>, (value, stamp): Word) -> u32 {
    running.acquire(&stamp);
    value
}

#[track_caller]
fn write_signal<'a>(running: &'a Running<'a>, spe: usize, signal: Signal, bits: u32) -> Result<()> {
    let mode = running.core.chip.config.signal_modes[signal as usize];
    Channel::to(running, spe)?.change("write a signal register", None, |port| {
        port.write_signal(signal, mode, (bits, running.release()));
        Some(())
    })
}

/// An SPE's own end of its mailboxes and signal registers. Made by [`Spe::mailboxes`](crate::Spe::mailboxes).
///
/// A call that waits holds up only its coroutine. On a Cell it would stall the whole SPU.
#[derive(Clone, Copy)]
pub struct Mailboxes<'a> {
    pub(crate) running: &'a Running<'a>,
}

impl<'a> Mailboxes<'a> {
    fn ppe(&self) -> Option<usize> {
        Some(self.running.core.chip.config.spes)
    }

    #[track_caller]
    fn own_port(&self) -> Result<Channel<'a>> {
        Channel::to(self.running, self.running.core.id)
    }

    /// Takes the oldest word from the inbound mailbox, waiting for one.
    #[track_caller]
    pub fn read(&self) -> Result<u32> {
        let word = self
            .own_port()?
            .change("read the inbound mailbox", self.ppe(), |port| port.inbound.pop_front())?;
        Ok(receive(self.running, word))
    }

    /// Waits until any of `inboxes` has a word, and takes one from the first in the list that has.
    #[track_caller]
    pub fn read_first(&self, inboxes: &[Inbox]) -> Result<(Inbox, u32)> {
        if inboxes.is_empty() {
            return Call::enter(self.running)
                .leave(Err(Error::rule("waiting for the first of no inboxes never ends")));
        }
        let (inbox, word) = self.own_port()?.change("read the first of several inboxes", None, |port| {
            inboxes.iter().find_map(|&inbox| Some((inbox, port.take(inbox)?)))
        })?;
        Ok((inbox, receive(self.running, word)))
    }

    /// How many words wait in the inbound mailbox, from 0 to 4.
    #[track_caller]
    pub fn count(&self) -> Result<usize> {
        self.own_port()?.look(|port| port.inbound.len())
    }

    /// Leaves `value` for the PPE, waiting until it has taken the word before.
    #[track_caller]
    pub fn write(&self, outbox: Outbox, value: u32) -> Result<()> {
        let what =
            ["write the full outbound mailbox", "write the full interrupting mailbox"][outbox as usize];
        self.own_port()?.change(what, self.ppe(), |port| {
            let slot = &mut port.outbound[outbox as usize];
            slot.is_none().then(|| {
                *slot = Some((value, self.running.release()));
                port.outbound_turns[outbox as usize] =
                    self.running.core.chip.outbound_words.fetch_add(1, Relaxed);
            })
        })
    }

    /// Waits until the register has been written, even with 0, then returns and clears it.
    #[track_caller]
    pub fn read_signal(&self, signal: Signal) -> Result<u32> {
        let what = ["read signal register 1", "read signal register 2"][signal as usize];
        let word = self.own_port()?.change(what, None, |port| port.signals[signal as usize].take())?;
        Ok(receive(self.running, word))
    }

    /// Whether [`read_signal`](Self::read_signal) would return at once.
    #[track_caller]
    pub fn has_signal(&self, signal: Signal) -> Result<bool> {
        self.own_port()?.look(|port| port.signals[signal as usize].is_some())
    }

    /// Writes `bits` to a signal register of SPE number `spe`.
    #[track_caller]
    pub fn signal(&self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        write_signal(self.running, spe, signal, bits)
    }
}

fn wait_for_first(spes: &[usize], outbox: Outbox) -> Wait {
    let operation = ["read the outbound mailbox", "read the interrupting mailbox"][outbox as usize];
    let spes: Vec<String> = spes.iter().map(usize::to_string).collect();
    Wait::Named { operation, subject: format!("of SPE {}", listed(&spes, "or")).into() }
}

/// The PPE, as a program that runs beside the SPEs sees it.
#[derive(Clone, Copy)]
pub struct Ppe<'a> {
    pub(crate) running: &'a Running<'a>,
}

impl Ppe<'_> {
    /// How many SPEs the machine has.
    pub fn spes(&self) -> usize {
        self.running.core.id
    }

    /// Lets time pass. Call it in a loop that polls something without suspending.
    #[track_caller]
    pub fn yield_now(&self) {
        let _call = Call::enter(self.running);
        self.running.yield_now();
    }

    /// The PPE reaches an SPE's registers across the bus, which takes it much longer than the SPE.
    fn move_word(&self) {
        self.running
            .state()
            .clock
            .spend_overhead(nanoseconds(self.running.core.chip.config.model.mailbox_ns));
    }

    /// Puts `value` in the inbound mailbox of `spe`. As on a Cell, this never waits: when the mailbox
    /// holds four words, it overwrites the fourth.
    #[track_caller]
    pub fn write_mailbox(&self, spe: usize, value: u32) -> Result<()> {
        self.move_word();
        Channel::to(self.running, spe)?.change("write the inbound mailbox", None, |port| {
            port.write_inbound((value, self.running.release()));
            Some(())
        })
    }

    /// How many more words the inbound mailbox of `spe` has room for.
    #[track_caller]
    pub fn mailbox_room(&self, spe: usize) -> Result<usize> {
        Channel::to(self.running, spe)?.look(|port| INBOUND_DEPTH - port.inbound.len())
    }

    /// Takes the word that `spe` left in `outbox`, waiting for one.
    #[track_caller]
    pub fn read_mailbox(&self, spe: usize, outbox: Outbox) -> Result<u32> {
        let what = ["read the outbound mailbox", "read the interrupting mailbox"][outbox as usize];
        let word = Channel::to(self.running, spe)?
            .change(what, Some(spe), |port| port.outbound[outbox as usize].take())?;
        self.move_word();
        Ok(receive(self.running, word))
    }

    /// Waits until any of `spes` has left a word in `outbox`. Takes the oldest, and gives its SPE too.
    #[track_caller]
    pub fn read_first_mailbox(
        &self,
        spes: impl IntoIterator<Item = usize>,
        outbox: Outbox,
    ) -> Result<(usize, u32)> {
        let call = Call::enter(self.running);
        let exists = |spe| Channel::to(self.running, spe).map(|_| spe);
        let spes = spes.into_iter().map(exists).collect::<Result<Vec<_>>>();
        let first = spes.and_then(|spes| self.wait_for_mail(&spes, outbox));
        call.leave(first.and_then(|spe| Ok((spe, self.read_mailbox(spe, outbox)?))))
    }

    /// The one of `spes` whose word has been in `outbox` the longest.
    fn wait_for_mail(&self, spes: &[usize], outbox: Outbox) -> Result<usize> {
        if spes.is_empty() {
            return Err(Error::rule("waiting for the first of no mailboxes never ends"));
        }
        let (running, ports) = (self.running, &self.running.core.chip.ports);
        let (us, began) = ((running.core.id, running.number), running.now(&running.state()));
        let mut wait = None;
        loop {
            let look_and_watch = |&spe: &usize| {
                let port = &mut *ports[spe].lock();
                port.waiters.push(us);
                port.outbound[outbox as usize].as_ref().map(|_| (port.outbound_turns[outbox as usize], spe))
            };
            let oldest = spes.iter().filter_map(look_and_watch).min();
            let waited = match oldest {
                Some(_) => Ok(()),
                None => running.block(wait.get_or_insert_with(|| wait_for_first(spes, outbox)).clone()),
            };
            spes.iter().for_each(|&spe| ports[spe].lock().waiters.retain(|&waiter| waiter != us));
            waited?;
            if let Some((_, spe)) = oldest {
                wait.inspect(|wait| running.emit_wait(wait, began));
                return Ok(spe);
            }
        }
    }

    /// Whether [`read_mailbox`](Self::read_mailbox) would return at once.
    #[track_caller]
    pub fn has_mail(&self, spe: usize, outbox: Outbox) -> Result<bool> {
        Channel::to(self.running, spe)?.look(|port| port.outbound[outbox as usize].is_some())
    }

    /// Writes `bits` to a signal register of `spe`.
    #[track_caller]
    pub fn signal(&self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        let _call = Call::enter(self.running);
        self.move_word();
        write_signal(self.running, spe, signal, bits)
    }
}
