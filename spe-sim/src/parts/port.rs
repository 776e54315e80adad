//! What other cores can reach of one SPE: its mailboxes, signal registers and windows.

use super::memory::Region;
use crate::words::{SignalMode, Stamp};
use std::collections::{BTreeMap, VecDeque};

pub(crate) const INBOUND_DEPTH: usize = 4;

/// One of an SPE's two signal registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// Signal notification 1.
    One,
    /// Signal notification 2.
    Two,
}

/// One of an SPE's two mailboxes to the PPE. Each holds one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outbox {
    /// The plain outbound mailbox.
    Plain,
    /// The one that interrupts the PPE on a Cell. Here the two differ only in name.
    Interrupting,
}

/// Where an SPE can be sent a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inbox {
    /// Its inbound mailbox.
    Mailbox,
    /// One of its signal registers.
    Signal(Signal),
}

/// A value, and what its sender had done before sending it.
pub(crate) type Word = (u32, Stamp);

#[derive(Default)]
pub(crate) struct Port {
    pub inbound: VecDeque<Word>,
    pub outbound: [Option<Word>; 2],
    /// For each of those, how many outbound words the whole chip had written before it.
    pub outbound_turns: [u64; 2],
    pub signals: [Option<Word>; 2],
    pub windows: BTreeMap<String, Region>,
    /// The core and coroutine of each who waits for a change.
    pub waiters: Vec<(usize, usize)>,
}

impl Port {
    pub fn take(&mut self, inbox: Inbox) -> Option<Word> {
        match inbox {
            Inbox::Mailbox => self.inbound.pop_front(),
            Inbox::Signal(signal) => self.signals[signal as usize].take(),
        }
    }

    /// A full inbound mailbox loses its newest word.
    pub fn write_inbound(&mut self, word: Word) {
        self.inbound.truncate(INBOUND_DEPTH - 1);
        self.inbound.push_back(word);
    }

    pub fn write_signal(&mut self, signal: Signal, mode: SignalMode, (bits, stamp): Word) {
        let register = &mut self.signals[signal as usize];
        let (old, mut merged) = register.take().filter(|_| mode == SignalMode::Or).unwrap_or_default();
        merged.merge(&stamp);
        *register = Some((old | bits, merged));
    }
}
