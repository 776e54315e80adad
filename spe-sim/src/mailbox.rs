//! Mailboxes and signals: 32-bit words between cores, with no trip to main memory.

use crate::core::{Outbound, Wait};
use crate::link::Link;
use crate::{Error, Result, Stamp};
use std::collections::VecDeque;

const INBOUND_DEPTH: usize = 4;

/// One of an SPE's two signal registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// Signal notification 1.
    One,
    /// Signal notification 2.
    Two,
}

/// What a write does to a signal register that has not been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalMode {
    /// Its bits are added, so many senders can each own one.
    Or,
    /// It replaces the value.
    Overwrite,
}

/// One of an SPE's two mailboxes to the PPE. Each holds one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outbox {
    /// The plain outbound mailbox.
    Plain,
    /// The one that interrupts the PPE on a Cell. Here the two differ only in name.
    Interrupting,
}

type Word = (u32, Stamp);

/// The mailboxes and signal registers of one SPE.
#[derive(Default)]
pub(crate) struct Port {
    inbound: VecDeque<Word>,
    outbound: [Option<Word>; 2],
    signals: [Word; 2],
    /// The core and coroutine of each who waits for a change.
    waiters: Vec<(usize, usize)>,
}

impl Link<'_> {
    fn look<T>(self, spe: usize, look: impl FnOnce(&Port) -> T) -> Result<T> {
        self.must_exist(spe)?;
        self.access_channel();
        Ok(look(&self.core().chip.ports[spe].lock()))
    }

    /// Waits until `attempt` succeeds on the port of `spe`, then wakes all who wait for that port.
    fn change<T>(
        self,
        spe: usize,
        what: &'static str,
        attempt: impl Fn(&mut Port) -> Option<T>,
    ) -> Result<T> {
        self.must_exist(spe)?;
        let core = self.core();
        self.access_channel();
        loop {
            let mut port = core.chip.ports[spe].lock();
            if let Some(result) = attempt(&mut port) {
                let waiters = std::mem::take(&mut port.waiters);
                drop(port);
                for &(other, coroutine) in &waiters {
                    core.state.borrow_mut().post(Outbound::Wake { core: other, coroutine });
                }
                if !waiters.is_empty() {
                    self.pause();
                }
                return Ok(result);
            }
            port.waiters.push((core.id, self.coroutine()));
            drop(port);
            self.block(Wait::Port { what, spe })?;
        }
    }

    fn take(self, spe: usize, what: &'static str, take: impl Fn(&mut Port) -> Option<Word>) -> Result<u32> {
        let (value, stamp) = self.change(spe, what, take)?;
        self.acquire(&stamp);
        Ok(value)
    }

    fn must_exist(self, spe: usize) -> Result<()> {
        match self.core().chip.config.spes {
            spes if spe < spes => Ok(()),
            spes => Err(Error::rule(format!("there is no SPE {spe}: this machine's are 0 to {}", spes - 1))),
        }
    }

    fn signal(self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        let mode = self.core().chip.config.signal_modes[signal as usize];
        self.change(spe, "write a signal", |port| {
            let register = &mut port.signals[signal as usize];
            if mode == SignalMode::Overwrite {
                *register = Word::default();
            }
            register.0 |= bits;
            register.1.merge(&self.release());
            Some(())
        })
    }
}

/// An SPE's own end of its mailboxes and signal registers. Made by [`Spe::mailboxes`](crate::Spe::mailboxes).
///
/// A call that waits holds up only its coroutine. On a Cell it would stall the whole SPU.
#[derive(Clone, Copy)]
pub struct Mailboxes<'a> {
    link: Link<'a>,
}

impl<'a> Mailboxes<'a> {
    pub(crate) fn new(link: Link<'a>) -> Self {
        Self { link }
    }

    /// Takes the oldest word from the inbound mailbox, waiting for one.
    pub fn read(&self) -> Result<u32> {
        self.link.take(self.link.core_id(), "read the inbound mailbox", |port| port.inbound.pop_front())
    }

    /// How many words wait in the inbound mailbox, from 0 to 4.
    pub fn count(&self) -> Result<usize> {
        self.link.look(self.link.core_id(), |port| port.inbound.len())
    }

    /// Leaves `value` for the PPE, waiting until it has taken the word before.
    pub fn write(&self, outbox: Outbox, value: u32) -> Result<()> {
        self.link.change(self.link.core_id(), "write the full outbound mailbox", |port| {
            let slot = &mut port.outbound[outbox as usize];
            slot.is_none().then(|| *slot = Some((value, self.link.release())))
        })
    }

    /// Waits until the register is not zero, then returns and clears it.
    pub fn read_signal(&self, signal: Signal) -> Result<u32> {
        self.link.take(self.link.core_id(), "read a signal", |port| {
            let register = &mut port.signals[signal as usize];
            (register.0 != 0).then(|| std::mem::take(register))
        })
    }

    /// Whether [`read_signal`](Self::read_signal) would return at once.
    pub fn has_signal(&self, signal: Signal) -> Result<bool> {
        self.link.look(self.link.core_id(), |port| port.signals[signal as usize].0 != 0)
    }

    /// Writes `bits` to a signal register of SPE number `spe`.
    pub fn signal(&self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        self.link.signal(spe, signal, bits)
    }
}

/// The PPE, as a program that runs beside the SPEs sees it.
#[derive(Clone, Copy)]
pub struct Ppe<'a> {
    link: Link<'a>,
}

impl<'a> Ppe<'a> {
    pub(crate) fn new(link: Link<'a>) -> Self {
        Self { link }
    }

    #[doc(hidden)]
    pub fn link(&self) -> Link<'a> {
        self.link
    }

    /// How many SPEs the machine has.
    pub fn spes(&self) -> usize {
        self.link.core_id()
    }

    /// Lets time pass. Call it in a loop that polls anything but a mailbox or a file.
    pub fn yield_now(&self) {
        self.link.yield_now();
    }

    /// Puts `value` in the inbound mailbox of `spe`. As on a Cell, this never waits: when the mailbox
    /// holds four words, it overwrites the fourth.
    pub fn write_mailbox(&self, spe: usize, value: u32) -> Result<()> {
        self.link.change(spe, "write the inbound mailbox", |port| {
            port.inbound.truncate(INBOUND_DEPTH - 1);
            port.inbound.push_back((value, self.link.release()));
            Some(())
        })
    }

    /// How many more words the inbound mailbox of `spe` has room for.
    pub fn mailbox_room(&self, spe: usize) -> Result<usize> {
        self.link.look(spe, |port| INBOUND_DEPTH - port.inbound.len())
    }

    /// Takes the word that `spe` left in `outbox`, waiting for one.
    pub fn read_mailbox(&self, spe: usize, outbox: Outbox) -> Result<u32> {
        self.link.take(spe, "read the outbound mailbox", |port| port.outbound[outbox as usize].take())
    }

    /// Whether [`read_mailbox`](Self::read_mailbox) would return at once.
    pub fn has_mail(&self, spe: usize, outbox: Outbox) -> Result<bool> {
        self.link.look(spe, |port| port.outbound[outbox as usize].is_some())
    }

    /// Writes `bits` to a signal register of `spe`.
    pub fn signal(&self, spe: usize, signal: Signal, bits: u32) -> Result<()> {
        self.link.signal(spe, signal, bits)
    }
}
