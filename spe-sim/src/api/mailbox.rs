//! Mailboxes and signals: 32-bit words between cores, with no trip to main memory.

use super::channel::Channel;
use crate::core::{Call, Running};
use crate::parts::port::{INBOUND_DEPTH, Outbox, Signal, Word};
use crate::words::{Result, nanoseconds};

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
            slot.is_none().then(|| *slot = Some((value, self.running.release())))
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
