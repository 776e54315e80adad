//! Mailboxes and signals: 32-bit words between cores, with no trip to main memory.

use crate::core::{Outbound, Running};
use crate::parts::port::{INBOUND_DEPTH, Outbox, Port, Signal, Word};
use crate::words::{Error, Result, Wait};

/// The port of one SPE, as a coroutine of any core reaches it.
struct Channel<'a> {
    running: &'a Running<'a>,
    spe: usize,
}

impl<'a> Channel<'a> {
    /// Pays for one access to the port of `spe`.
    fn to(running: &'a Running<'a>, spe: usize) -> Result<Self> {
        let spes = running.core.chip.config.spes;
        if spe >= spes {
            return Err(Error::rule(format!("there is no SPE {spe}: this machine's are 0 to {}", spes - 1)));
        }
        running.access_channel();
        Ok(Self { running, spe })
    }

    fn look<T>(self, look: impl FnOnce(&Port) -> T) -> Result<T> {
        Ok(look(&self.running.core.chip.ports[self.spe].lock()))
    }

    /// Waits until `attempt` succeeds, then wakes all who wait for the port.
    fn change<T>(&self, what: &'static str, attempt: impl Fn(&mut Port) -> Option<T>) -> Result<T> {
        let Self { running, spe } = *self;
        loop {
            let mut port = running.core.chip.ports[spe].lock();
            if let Some(result) = attempt(&mut port) {
                let waiters = std::mem::take(&mut port.waiters);
                drop(port);
                for &(core, coroutine) in &waiters {
                    running.state().post(Outbound::Wake { core, coroutine });
                }
                if !waiters.is_empty() {
                    running.pause();
                }
                return Ok(result);
            }
            port.waiters.push((running.core.id, running.number));
            drop(port);
            running.block(Wait::Port { what, spe })?;
        }
    }

    fn take(self, what: &'static str, take: impl Fn(&mut Port) -> Option<Word>) -> Result<u32> {
        let (value, stamp) = self.change(what, take)?;
        self.running.acquire(&stamp);
        Ok(value)
    }

    fn signal(self, signal: Signal, bits: u32) -> Result<()> {
        let mode = self.running.core.chip.config.signal_modes[signal as usize];
        self.change("write a signal", |port| {
            port.write_signal(signal, mode, (bits, self.running.release()));
            Some(())
        })
    }
}

/// An SPE's own end of its mailboxes and signal registers. Made by [`Spe::mailboxes`](crate::Spe::mailboxes).
///
/// A call that waits holds up only its coroutine. On a Cell it would stall the whole SPU.
#[derive(Clone, Copy)]
pub struct Mailboxes<'a> {
    pub(crate) running: &'a Running<'a>,
}

impl<'a> Mailboxes<'a> {
    fn own_port(&self) -> Result<Channel<'a>> {
        Channel::to(self.running, self.running.core.id)
    }

    /// Takes the oldest word from the inbound mailbox, waiting for one.
    pub fn read(&self) -> Result<u32> {
        self.own_port()?.take("read the inbound mailbox", |port| port.inbound.pop_front())
    }

    /// How many words wait in the inbound mailbox, from 0 to 4.
    pub fn count(&self) -> Result<usize> {
        self.own_port()?.look(|port| port.inbound.len())
    }

    /// Leaves `value` for the PPE, waiting until it has taken the word before.
    pub fn write(&self, outbox: Outbox, value: u32) -> Result<()> {
        self.own_port()?.change("write the full outbound mailbox", |port| {
            let slot = &mut port.outbound[outbox as usize];
            slot.is_none().then(|| *slot = Some((value, self.running.release())))
        })
    }

    /// Waits until the register is not zero, then returns and clears it.
    pub fn read_signal(&self, signal: Signal) -> Result<u32> {
        self.own_port()?.take("read a signal", |port| port.signals[signal as usize].take())
    }

    /// Whether [`read_signal`](Self::read_signal) would return at once.
    pub fn has_signal(&self, signal: Signal) -> Result<bool> {
        self.own_port()?.look(|port| port.signals[signal as usize].is_some())
    }

    /// Writes `bits` to a signal register of SPE number `spe`.
    pub fn signal(&self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        Channel::to(self.running, spe)?.signal(signal, bits)
    }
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
    pub fn yield_now(&self) {
        self.running.yield_now();
    }

    /// Puts `value` in the inbound mailbox of `spe`. As on a Cell, this never waits: when the mailbox
    /// holds four words, it overwrites the fourth.
    pub fn write_mailbox(&self, spe: usize, value: u32) -> Result<()> {
        Channel::to(self.running, spe)?.change("write the inbound mailbox", |port| {
            port.write_inbound((value, self.running.release()));
            Some(())
        })
    }

    /// How many more words the inbound mailbox of `spe` has room for.
    pub fn mailbox_room(&self, spe: usize) -> Result<usize> {
        Channel::to(self.running, spe)?.look(|port| INBOUND_DEPTH - port.inbound.len())
    }

    /// Takes the word that `spe` left in `outbox`, waiting for one.
    pub fn read_mailbox(&self, spe: usize, outbox: Outbox) -> Result<u32> {
        Channel::to(self.running, spe)?
            .take("read the outbound mailbox", |port| port.outbound[outbox as usize].take())
    }

    /// Whether [`read_mailbox`](Self::read_mailbox) would return at once.
    pub fn has_mail(&self, spe: usize, outbox: Outbox) -> Result<bool> {
        Channel::to(self.running, spe)?.look(|port| port.outbound[outbox as usize].is_some())
    }

    /// Writes `bits` to a signal register of `spe`.
    pub fn signal(&self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        Channel::to(self.running, spe)?.signal(signal, bits)
    }
}
