//! Puts the threads driver's threads to sleep, and notices when all of them are.

use crate::core::Chip;
use crossbeam_channel::{Receiver, Select};
use parking_lot::Mutex;

/// A few microseconds.
const SPINS: u32 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wakefulness {
    Awake,
    Asleep,
    /// Asleep until something outside the run acts.
    AwaitingOutsider,
    Ended,
}

/// The threads are the cores, then the PPE's service.
pub(super) struct Idle<'a> {
    chip: &'a Chip,
    threads: Mutex<Vec<Wakefulness>>,
    has_mail: Box<dyn Fn(usize) -> bool + Sync + 'a>,
}

impl<'a> Idle<'a> {
    pub fn new(chip: &'a Chip, threads: usize, has_mail: impl Fn(usize) -> bool + Sync + 'a) -> Self {
        Self { chip, threads: Mutex::new(vec![Wakefulness::Awake; threads]), has_mail: Box::new(has_mail) }
    }

    /// Waits until `inbox` has an item. It spins at first, since replies come quickly, then calls
    /// `meanwhile` for as long as that returns true, and then sleeps.
    pub fn wait<T>(
        &self,
        thread: usize,
        inbox: &Receiver<T>,
        mut meanwhile: impl FnMut() -> bool,
        how: impl Fn() -> Wakefulness,
    ) {
        let mut spins = 0..SPINS;
        while inbox.is_empty() {
            if spins.next().is_some() {
                std::hint::spin_loop();
            } else if !meanwhile() {
                // The item stays in the inbox until we are marked awake, so a thread that has work
                // never looks idle.
                self.set(thread, how());
                let mut select = Select::new();
                select.recv(inbox);
                select.ready();
                self.set(thread, Wakefulness::Awake);
            }
        }
    }

    /// Records a thread's state, and fails the run if nobody is left to wake the sleepers.
    pub fn set(&self, thread: usize, state: Wakefulness) {
        let mut threads = self.threads.lock();
        threads[thread] = state;
        let stuck = |(thread, state): (usize, &Wakefulness)| match state {
            Wakefulness::Asleep => !(self.has_mail)(thread),
            state => *state == Wakefulness::Ended,
        };
        if threads.iter().enumerate().all(stuck)
            && threads[..threads.len() - 1].contains(&Wakefulness::Asleep)
        {
            self.chip.halt(super::deadlock());
        }
    }
}
