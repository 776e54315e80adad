//! The barriers, locks, counters and queues of one run, by name, and who is at each.
//!
//! They work through main memory or pipes. What is kept here finds them by name, catches misuse and
//! explains a deadlock.

use crate::{Error, ErrorKind, Region, Result};
use parking_lot::Mutex;
use spe_sim::MemoryLimit;
use spe_sim::service::{Party, WaitNote};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// Room for two atomic lines.
pub(crate) const LINES_SIZE: u64 = 256;
const MAX_NAME: usize = 255;
/// How many absent SPEs an explanation names.
const MAX_NAMED: usize = 8;

/// An SPE's index, and a coroutine's number on it.
pub(crate) type CoroutineId = (usize, usize);

pub(crate) struct Meetings {
    spes: usize,
    memory: MemoryLimit,
    by_label: Mutex<BTreeMap<Arc<str>, Arc<Meeting>>>,
}

/// One barrier, lock, counter or queue.
pub(crate) struct Meeting {
    /// Its kind and name, such as `barrier step`.
    pub label: Arc<str>,
    pub memory: Region,
    /// A barrier's coroutines on each SPE, or a queue's items.
    size: OnceLock<usize>,
    pub attendance: Mutex<Attendance>,
}

#[derive(Default)]
pub(crate) struct Attendance {
    /// Who has come to a barrier in this round, or who wants a lock.
    pub waiting: Vec<CoroutineId>,
    pub holder: Option<(CoroutineId, Party)>,
    /// Who waits for SPE 0 to make the pipes of a C program.
    pub too_early: Vec<CoroutineId>,
    pub spes: Vec<Progress>,
}

/// How far one SPE has got.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    pub arrivals: usize,
    pub rounds_passed: usize,
    /// Opening it again can only be a mistake.
    pub is_spent: bool,
}

impl Meetings {
    pub fn new(spes: usize, memory_limit: u64) -> Self {
        Self { spes, memory: MemoryLimit::new(memory_limit), by_label: Mutex::default() }
    }

    /// The `kind` called `name`. Whoever asks first makes it.
    pub fn find(&self, kind: &str, name: &str) -> Result<Arc<Meeting>> {
        if !(1..=MAX_NAME).contains(&name.len()) || name.contains(char::is_control) {
            let why = format!("the name of a {kind} has 1 to {MAX_NAME} bytes, and no control character");
            return Err(Error::new(ErrorKind::Rule, why));
        }
        let (label, by_label) = (format!("{kind} {name}"), &mut *self.by_label.lock());
        if let Some(meeting) = by_label.get(label.as_str()) {
            return Ok(meeting.clone());
        }
        let memory = Region::in_memory(&label, &self.memory);
        memory.storage().resize(LINES_SIZE).map_err(|error| Error::from(error).context(label.clone()))?;
        let attendance = Attendance { spes: vec![Progress::default(); self.spes], ..Attendance::default() };
        let meeting =
            Meeting { label: label.into(), memory, size: OnceLock::new(), attendance: attendance.into() };
        Ok(by_label.entry(meeting.label.clone()).or_insert(Arc::new(meeting)).clone())
    }

    /// Says whom each waiting coroutine waits for, given which SPEs have `ended`.
    pub fn explain_waits(&self, ended: &[bool]) -> Vec<WaitNote> {
        self.by_label.lock().values().flat_map(|meeting| meeting.explain_waits(ended)).collect()
    }
}

impl Meeting {
    pub fn refusal(&self, why: impl std::fmt::Display) -> Error {
        Error::new(ErrorKind::Rule, format!("{}: {why}", self.label))
    }

    /// Fails unless all who open it give the same `size`.
    pub fn agree_on(&self, size: usize) -> Result<()> {
        match *self.size.get_or_init(|| size) {
            first if first == size => Ok(()),
            first => {
                Err(self.refusal(format!("it was opened for {first}, and here for {size}; all must agree")))
            }
        }
    }

    /// Notes that `who` has come to this barrier, and returns how many did before from its SPE.
    pub fn arrive(&self, who: CoroutineId) -> usize {
        let attendance = &mut *self.attendance.lock();
        attendance.waiting.push(who);
        if Some(attendance.waiting.len()) == self.size.get().map(|size| size * attendance.spes.len()) {
            attendance.waiting.clear();
        }
        attendance.spes[who.0].arrivals += 1;
        attendance.spes[who.0].arrivals - 1
    }

    pub fn want(&self, who: CoroutineId) {
        self.attendance.lock().waiting.push(who);
    }

    pub fn hold(&self, who: CoroutineId, party: Party) {
        let attendance = &mut *self.attendance.lock();
        attendance.waiting.retain(|&waiter| waiter != who);
        attendance.holder = Some((who, party));
    }

    pub fn release(&self) {
        self.attendance.lock().holder = None;
    }

    fn explain_waits(&self, ended: &[bool]) -> Vec<WaitNote> {
        let attendance = &*self.attendance.lock();
        let note = |(spe, coroutine): CoroutineId, text: &str| WaitNote::new(spe, coroutine, text);
        let is_barrier = attendance.spes.iter().any(|progress| progress.arrivals > 0);
        let explain = |&who: &CoroutineId| match &attendance.holder {
            Some((holder, party)) => {
                let gone = if ended[holder.0] { ", which has ended" } else { "" };
                let whom = if *holder == who { "this same coroutine".into() } else { party.to_string() };
                Some(
                    note(who, &format!("{} is held by {whom}{gone}", self.label))
                        .with(party.clone(), "took it here"),
                )
            }
            None => is_barrier.then(|| note(who, &self.absent(attendance, ended))),
        };
        let too_early =
            attendance.too_early.iter().map(|&who| note(who, "SPE 0 has not opened it, and must"));
        attendance.waiting.iter().filter_map(explain).chain(too_early).collect()
    }

    fn absent(&self, attendance: &Attendance, ended: &[bool]) -> String {
        let size = self.size.get().copied().unwrap_or(1);
        let mut spes_by_missing = BTreeMap::<usize, Vec<String>>::new();
        for (spe, ended) in ended.iter().enumerate().take(attendance.spes.len()) {
            let missing = size.saturating_sub(attendance.waiting.iter().filter(|who| who.0 == spe).count());
            spes_by_missing
                .entry(missing)
                .or_default()
                .push(format!("{spe}{}", if *ended { " (ended)" } else { "" }));
        }
        let describe = |(missing, mut spes): (usize, Vec<String>)| {
            let part = if size > 1 { format!("{missing} of {size} coroutines on ") } else { String::new() };
            let plural = if spes.len() > 1 { "s" } else { "" };
            if spes.len() > MAX_NAMED {
                let rest = spes.split_off(MAX_NAMED).len();
                spes.push(format!("and {rest} more"));
            }
            format!("{part}SPE{plural} {}", spes.join(", "))
        };
        let absent: Vec<String> = spes_by_missing.split_off(&1).into_iter().map(describe).collect();
        let round = 1 + attendance.spes.iter().map(|progress| progress.arrivals).min().unwrap_or(0) / size;
        format!("round {round} of {} still lacks {}", self.label, absent.join(", and "))
    }
}
