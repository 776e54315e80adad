//! Transfers that last as long as one call: the coroutine suspends, and copies when it resumes.
//!
//! Nothing holds on to the caller's buffer meanwhile, so any slice will do.

use super::Link;
use crate::check::{Access, Flight};
use crate::core::{Job, Outbound, Wait};
use crate::mfc::{Direction, MAX_TRANSFER, lines_touched};
use crate::report::Note;
use crate::{Region, Result};
use std::sync::Arc;

/// The local store's end of a transfer.
pub trait Buffer {
    /// The bytes. They are asked for anew after each suspension.
    fn bytes(&self) -> &[u8];

    /// Whether other coroutines can reach the bytes during a transfer, as they can in C.
    fn is_aliased(&self) -> bool {
        false
    }
}

/// A [`Buffer`] that a transfer can fill.
pub trait BufferMut: Buffer {
    /// The bytes, at the moment of the copy.
    fn bytes_mut(&mut self) -> &mut [u8];
}

impl Buffer for [u8] {
    fn bytes(&self) -> &[u8] {
        self
    }
}

impl BufferMut for [u8] {
    fn bytes_mut(&mut self) -> &mut [u8] {
        self
    }
}

/// The far end of a transfer that goes through the PPE.
pub struct Target<'a> {
    /// What findings and advice call it.
    pub name: &'a Arc<str>,
    /// Its bytes, if cores can race for them.
    pub region: Option<&'a Region>,
    /// Where in it the transfer starts.
    pub offset: u64,
    /// Whether better alignment would have made the transfer direct.
    pub misaligned: bool,
}

impl Link<'_> {
    /// Fills `buffer` from `region` through the MFC. The count is short only at the region's end.
    #[inline]
    pub fn get<B: BufferMut + ?Sized>(self, region: &Region, offset: u64, buffer: &mut B) -> Result<usize> {
        self.fly(Direction::Get, region, offset, buffer);
        let count = region.storage().read_at(buffer.bytes_mut(), offset)?;
        self.core().state.borrow_mut().report.direct.add(count.div_ceil(MAX_TRANSFER).max(1), count);
        Ok(count)
    }

    /// Writes `buffer` to `region` through the MFC.
    #[inline]
    pub fn put<B: Buffer + ?Sized>(self, region: &Region, offset: u64, buffer: &B) -> Result<()> {
        self.fly(Direction::Put, region, offset, buffer);
        region.storage().write_at(buffer.bytes(), offset)?;
        let count = buffer.bytes().len();
        self.core().state.borrow_mut().report.direct.add(count.div_ceil(MAX_TRANSFER).max(1), count);
        Ok(())
    }

    /// Fills `buffer` with what `fetch` brings from the PPE, and accounts for it.
    pub fn get_via_ppe<B: BufferMut + ?Sized>(
        self,
        target: &Target<'_>,
        buffer: &mut B,
        fetch: impl FnOnce() -> Result<bytes::Bytes>,
    ) -> Result<usize> {
        let data =
            self.watch(Direction::Get, || target.name.clone(), target.region, target.offset, buffer, fetch)?;
        buffer.bytes_mut()[..data.len()].copy_from_slice(&data);
        self.count_via_ppe(target, data.len());
        Ok(data.len())
    }

    /// Lets `deliver` send `buffer` to the PPE, and accounts for the count that it returns.
    pub fn put_via_ppe<B: Buffer + ?Sized>(
        self,
        target: &Target<'_>,
        buffer: &B,
        deliver: impl FnOnce() -> Result<usize>,
    ) -> Result<usize> {
        let count = self.watch(
            Direction::Put,
            || target.name.clone(),
            target.region,
            target.offset,
            buffer,
            deliver,
        )?;
        self.count_via_ppe(target, count);
        Ok(count)
    }

    /// Tells the checker that this coroutine has just cut `region` to `size` bytes.
    pub fn note_truncation(self, region: &Region, size: u64) {
        let core = self.core();
        let state = core.state.borrow();
        let who = &state.slots[self.coroutine()].label;
        core.check_access(&state, region, size..u64::MAX, Access::Truncate, who, &state.stamp);
    }

    fn count_via_ppe(self, target: &Target<'_>, count: usize) {
        let report = &mut self.core().state.borrow_mut().report;
        report.via_ppe.add(1, count);
        if target.misaligned {
            report.misaligned += 1;
            report.first_misaligned.get_or_insert_with(|| target.name.clone());
        }
    }

    /// Waits for as long as the transfer is in flight.
    #[inline]
    fn fly<B: Buffer + ?Sized>(self, direction: Direction, region: &Region, offset: u64, buffer: &B) {
        let core = self.core();
        let count = buffer.bytes().len();
        if !core.timed {
            region.storage().prefetch(offset, count);
        }
        let state = core.state.borrow();
        // With no clock to keep and no priorities, one turn of the others is all the wait there is.
        if !core.timed && !state.mixed_priorities && state.trace.is_none() {
            drop(state);
            return self.switch();
        }
        let began = core.trace_time(state.clock.now);
        drop(state);
        self.watch(
            direction,
            || region.name(),
            Some(region),
            offset,
            buffer,
            || self.await_pieces(offset, count),
        );
        core.state
            .borrow_mut()
            .trace_wait(self.coroutine(), began, || Note::transfer(direction, region, offset, count));
    }

    fn await_pieces(self, offset: u64, count: usize) {
        let (core, coroutine) = (self.core(), self.coroutine());
        // A destructor's last write must land, and an unwinding coroutine cannot wait.
        if std::thread::panicking() {
            return;
        }
        for start in (0..count.max(1)).step_by(MAX_TRANSFER) {
            self.take_queue_entry();
            let lines = lines_touched(offset.wrapping_add(start as u64), (count - start).min(MAX_TRANSFER));
            let state = &mut *core.state.borrow_mut();
            state.slots[coroutine].pieces += 1;
            state.post(Outbound::Transfer { job: Job::Coroutine(coroutine), lines });
        }
        while core.state.borrow().slots[coroutine].pieces > 0 && self.block(Wait::Transfer).is_ok() {}
    }

    /// Runs `wait`, during which `buffer` is in flight, under the checker's eye.
    #[inline]
    fn watch<B: Buffer + ?Sized, T>(
        self,
        direction: Direction,
        name: impl FnOnce() -> Arc<str>,
        region: Option<&Region>,
        offset: u64,
        buffer: &B,
        wait: impl FnOnce() -> T,
    ) -> T {
        let core = self.core();
        let Some(checker) = &core.chip.checker else {
            return wait();
        };
        let known = core.state.borrow().stamp.clone();
        if buffer.is_aliased() {
            let slots = &mut core.state.borrow_mut().slots;
            let mut flight = Flight::new(self.label_in(slots), direction, name(), offset, buffer.bytes());
            for other in slots.iter_mut().filter_map(|slot| slot.flight.as_mut()) {
                checker.lock().compare_flights(other, &mut flight);
            }
            slots[self.coroutine()].flight = Some(flight);
        }
        let result = wait();
        let state = &mut *core.state.borrow_mut();
        if let Some(flight) = state.slots[self.coroutine()].flight.take() {
            checker.lock().land(&flight, buffer.bytes());
        }
        if let Some(region) = region {
            // The range asked for counts, since a short read may itself be the result of a race.
            let range = offset..offset.saturating_add(buffer.bytes().len() as u64);
            let who = &state.slots[self.coroutine()].label;
            core.check_access(state, region, range, direction.into(), who, &known);
        }
        result
    }

    fn label_in(self, slots: &[crate::core::Slot]) -> Arc<str> {
        slots[self.coroutine()].label.clone()
    }
}
