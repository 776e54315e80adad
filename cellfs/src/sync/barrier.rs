//! A barrier: count the arrivals in one line, and let the last to arrive open a gate in the other.

use super::handle::{FIRST_LINE as ARRIVALS, Handle, Line, SECOND_LINE as GATE};
use crate::meetings::LINES_SIZE;
use crate::{Pod, Result, Spe};
use bytemuck::{bytes_of, bytes_of_mut, pod_read_unaligned};

/// The gate's line has the count of rounds, and then a reduction's result.
const MAX_VALUE: usize = size_of::<Line>() - 8;
/// Each party has a line to itself, with its coroutine's number and then its value.
const SLOT: usize = size_of::<Line>();
const NUMBER: usize = size_of::<usize>();

/// A place where the coroutines of all SPEs wait for each other, round after round.
#[derive(Debug)]
pub struct Barrier<'spe> {
    handle: Handle<'spe>,
    coroutines: usize,
}

impl<'spe> Barrier<'spe> {
    /// The barrier called `name`, at which so many `coroutines` of every SPE meet in each round.
    #[track_caller]
    pub fn open(spe: &Spe<'spe>, name: &str, coroutines: usize) -> Result<Self> {
        let handle = Handle::open(spe, "barrier", name, |meeting| match coroutines {
            1..=4096 => meeting.agree_on(coroutines),
            _ => Err(meeting
                .refusal(format!("from 1 to 4096 coroutines of each SPE can meet there, not {coroutines}"))),
        })?;
        Ok(Self { handle, coroutines })
    }

    /// Waits until all have come. What follows comes after what each of them did before.
    #[track_caller]
    pub fn wait(&self) -> Result<()> {
        self.reduce((), |(), ()| ())
    }

    /// As [`wait`](Self::wait), and gives each the result of combining all their values.
    ///
    /// They are combined from the left, by SPE and then by coroutine, so rounding does not depend on who
    /// came first. A value has at most 120 bytes.
    #[track_caller]
    pub fn reduce<T: Pod>(&self, value: T, combine: impl Fn(T, T) -> T) -> Result<T> {
        const { assert!(size_of::<T>() <= MAX_VALUE, "a reduction's value has at most 120 bytes") };
        let handle = &self.handle;
        handle.perform("pass", |waiter| {
            let (round, slot) = self.take_slot()?;
            self.leave_value(slot, value)?;
            let result = if self.is_last_to_arrive(size_of::<T>() as u64)? {
                let result = self.combine_values(combine)?.unwrap_or(value);
                handle.update(GATE, |line| {
                    line[0] = round as u64;
                    bytes_of_mut(line)[8..][..size_of::<T>()].copy_from_slice(bytes_of(&result));
                })?;
                result
            } else {
                let gate = handle.wait_for(waiter, GATE, round as u64)?;
                pod_read_unaligned(&bytes_of(&gate)[8..][..size_of::<T>()])
            };
            handle.meeting.attendance.lock().spes[handle.spe.id()].rounds_passed = round;
            Ok(result)
        })
    }

    fn parties(&self) -> usize {
        self.handle.spe.count() * self.coroutines
    }

    /// This round's number, from 1, and a slot for this coroutine's value. An SPE can count both by itself.
    fn take_slot(&self) -> Result<(usize, usize)> {
        let (meeting, spe) = (&self.handle.meeting, self.handle.spe.id());
        let earlier = meeting.arrive(self.handle.who());
        if earlier / self.coroutines != meeting.attendance.lock().spes[spe].rounds_passed {
            let why = format!(
                "more coroutines of this SPE came to it than the {} it was opened for",
                self.coroutines
            );
            return Err(meeting.refusal(why));
        }
        Ok((earlier / self.coroutines + 1, spe * self.coroutines + earlier % self.coroutines))
    }

    fn is_last_to_arrive(&self, value_size: u64) -> Result<bool> {
        let parties = self.parties() as u64;
        let [before, their_size, ..] = self.handle.update(ARRIVALS, |line| {
            line[0] = (line[0] + 1) % parties;
            line[1] = value_size;
        })?;
        if before > 0 && their_size != value_size {
            let why =
                "coroutines met there in different calls; in a round all must wait, or all reduce one type";
            return Err(self.handle.meeting.refusal(why));
        }
        Ok(before + 1 == parties)
    }

    fn leave_value<T: Pod>(&self, slot: usize, value: T) -> Result<()> {
        if size_of::<T>() == 0 {
            return Ok(());
        }
        let mut bytes = self.handle.spe.alloc::<u8>(SLOT)?;
        bytes[..NUMBER].copy_from_slice(bytes_of(&self.handle.spe.coroutine()));
        bytes[NUMBER..][..size_of::<T>()].copy_from_slice(bytes_of(&value));
        self.handle.caller().put(&self.handle.meeting.memory, LINES_SIZE + (slot * SLOT) as u64, &bytes[..])
    }

    fn combine_values<T: Pod>(&self, combine: impl Fn(T, T) -> T) -> Result<Option<T>> {
        if size_of::<T>() == 0 {
            return Ok(None);
        }
        let mut bytes = self.handle.spe.alloc::<u8>(self.parties() * SLOT)?;
        self.handle.caller().get(&self.handle.meeting.memory, LINES_SIZE, &mut bytes[..])?;
        let mut slots: Vec<&[u8]> = bytes.chunks(SLOT).collect();
        for of_one_spe in slots.chunks_mut(self.coroutines) {
            of_one_spe.sort_by_key(|slot| pod_read_unaligned::<usize>(&slot[..NUMBER]));
        }
        Ok(slots.iter().map(|slot| pod_read_unaligned(&slot[NUMBER..][..size_of::<T>()])).reduce(combine))
    }
}
