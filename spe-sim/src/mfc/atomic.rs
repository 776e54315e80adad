//! Atomic lines: reserve 128 bytes of main memory, then store them if nobody else has.

use super::{Direction, Mfc};
use crate::check::Access;
use crate::local_store::LINE;
use crate::model::nanoseconds;
use crate::{Error, Region, Result, Stamp};
use std::collections::HashMap;

/// A region's id, and an offset in it.
type Address = (usize, u64);

pub(crate) struct Lines {
    /// Each SPE has at most one reservation: an address, and the bytes found there.
    reservations: Vec<Option<(Address, [u8; LINE])>>,
    /// For the checker, what came before the stores to each line.
    stamps: HashMap<Address, Stamp>,
}

impl Lines {
    pub(crate) fn new(cores: usize) -> Self {
        Self { reservations: vec![None; cores], stamps: HashMap::new() }
    }
}

fn read_line(region: &Region, offset: u64) -> Result<[u8; LINE]> {
    let mut line = [0; LINE];
    let problem = if !offset.is_multiple_of(LINE as u64) {
        "an atomic line must be aligned to 128 bytes"
    } else if region.storage().read_at(&mut line, offset)? < LINE {
        "an atomic line needs 128 bytes before the end of the region"
    } else {
        return Ok(line);
    };
    Err(Error::rule(format!("offset {offset} of {}: {problem}", region.name())))
}

impl Mfc<'_> {
    /// Reads the 128 bytes at `offset` and reserves them (the Cell's `getllar`).
    ///
    /// An SPE has one reservation, so this replaces any other. No other coroutine of the SPE runs
    /// during this call or [`store_line`](Self::store_line).
    pub fn reserve_line(&self, region: &Region, offset: u64) -> Result<[u8; 128]> {
        self.stall_for_memory();
        let (core, address) = (self.link.core(), (region.id(), offset));
        let mut lines = core.chip.lines.lock();
        let line = read_line(region, offset)?;
        lines.reservations[core.id] = Some((address, line));
        if let Some(stamp) = lines.stamps.get(&address) {
            self.link.acquire(stamp);
        }
        self.account(Direction::Get, region, offset);
        Ok(line)
    }

    /// Stores `line` if this SPE still has it reserved, and says whether it did (the Cell's `putllc`).
    ///
    /// The reservation is lost to another SPE's store of the line, and to any write that changes it.
    pub fn store_line(&self, region: &Region, offset: u64, line: &[u8; 128]) -> Result<bool> {
        self.stall_for_memory();
        let (core, address) = (self.link.core(), (region.id(), offset));
        let mut lines = core.chip.lines.lock();
        let current = read_line(region, offset)?;
        if lines.reservations[core.id].take() != Some((address, current)) {
            return Ok(false);
        }
        region.storage().write_at(line, offset)?;
        for reservation in &mut lines.reservations {
            reservation.take_if(|(reserved, _)| *reserved == address);
        }
        self.account(Direction::Put, region, offset);
        if core.chip.checker.is_some() {
            lines.stamps.entry(address).or_default().merge(&self.link.release());
        }
        Ok(true)
    }

    fn stall_for_memory(&self) {
        let core = self.link.core();
        core.state.borrow_mut().clock.spend_overhead(nanoseconds(core.chip.config.model.latency_ns));
        self.link.access_channel();
    }

    fn account(&self, direction: Direction, region: &Region, offset: u64) {
        let core = self.link.core();
        let state = &mut *core.state.borrow_mut();
        state.report.direct.add(1, LINE);
        let access = if direction == Direction::Get { Access::AtomicRead } else { Access::AtomicWrite };
        let who = &state.slots[self.link.coroutine()].label;
        core.check_access(state, region, offset..offset + LINE as u64, access, who, &state.stamp);
    }
}
