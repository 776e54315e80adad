//! Puts the threads driver's threads to sleep, and notices when all of them are.

use crate::chip::Chip;
use crossbeam_channel::{Receiver, Select};
use crossbeam_utils::Backoff;
use parking_lot::Mutex;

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

    /// Waits for the next item of `inbox`: spinning at first, since replies come quickly, then asleep.
    pub fn receive<T>(&self, party: usize, inbox: &Receiver<T>, how: impl Fn() -> Party) -> T {
        let backoff = Backoff::new();
        loop {
            if !inbox.is_empty()
                && let Ok(item) = inbox.try_recv()
            {
                return item;
            }
            if !backoff.is_completed() {
                backoff.snooze();
                continue;
            }
            // The item stays in the inbox until we are marked awake, so a party that has work never
            // looks idle.
            self.set(party, how());
            let mut select = Select::new();
            select.recv(inbox);
            select.ready();
            self.set(party, Party::Awake);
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
