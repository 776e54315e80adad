//! Puts the threads driver's threads to sleep, and notices when all of them are.

use crate::chip::Chip;
use crossbeam_channel::{Receiver, Select};
use parking_lot::Mutex;

/// A few microseconds.
const SPINS: u32 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Party {
    Awake,
    Asleep,
    /// Asleep until something outside the run acts.
    AwaitingOutsider,
    Ended,
}

/// The parties are the cores, then the PPE's service.
pub(super) struct Idle<'a> {
    chip: &'a Chip,
    parties: Mutex<Vec<Party>>,
    has_mail: Box<dyn Fn(usize) -> bool + Sync + 'a>,
}

impl<'a> Idle<'a> {
    pub fn new(chip: &'a Chip, parties: usize, has_mail: impl Fn(usize) -> bool + Sync + 'a) -> Self {
        Self { chip, parties: Mutex::new(vec![Party::Awake; parties]), has_mail: Box::new(has_mail) }
    }

    /// Waits until `inbox` has an item. It spins at first, since replies come quickly, then calls
    /// `meanwhile` for as long as that returns true, and then sleeps.
    pub fn wait<T>(
        &self,
        party: usize,
        inbox: &Receiver<T>,
        mut meanwhile: impl FnMut() -> bool,
        how: impl Fn() -> Party,
    ) {
        let mut spins = 0..SPINS;
        while inbox.is_empty() {
            if spins.next().is_some() {
                std::hint::spin_loop();
            } else if !meanwhile() {
                // The item stays in the inbox until we are marked awake, so a party that has work
                // never looks idle.
                self.set(party, how());
                let mut select = Select::new();
                select.recv(inbox);
                select.ready();
                self.set(party, Party::Awake);
            }
        }
    }

    /// Records a party's state, and fails the run if nobody is left to wake the sleepers.
    pub fn set(&self, party: usize, state: Party) {
        let mut parties = self.parties.lock();
        parties[party] = state;
        let stuck = |(party, state): (usize, &Party)| match state {
            Party::Asleep => !(self.has_mail)(party),
            state => *state == Party::Ended,
        };
        if parties.iter().enumerate().all(stuck) && parties[..parties.len() - 1].contains(&Party::Asleep) {
            self.chip.fail(super::deadlock());
        }
    }
}
