//! Atomic lines: reserve 128 bytes of main memory, then store them if nobody else has.

use super::memory::Region;
use super::rules::LINE;
use crate::words::{Error, Result, Stamp};
use std::collections::HashMap;

/// A region's id, and an offset in it.
type Address = (usize, u64);

pub(crate) struct Lines {
    /// Each SPE has at most one reservation: an address, and the bytes found there.
    reservations: Vec<Option<(Address, [u8; LINE])>>,
    /// What came before the stores to each line.
    stamps: HashMap<Address, Stamp>,
}

impl Lines {
    pub fn new(cores: usize) -> Self {
        Self { reservations: vec![None; cores], stamps: HashMap::new() }
    }

    /// Reads a line for `core`, which thereby comes after all earlier stores of it.
    pub fn reserve(&mut self, core: usize, region: &Region, offset: u64) -> Result<([u8; LINE], Stamp)> {
        let (address, line) = ((region.id(), offset), read_line(region, offset)?);
        self.reservations[core] = Some((address, line));
        Ok((line, self.stamps.get(&address).cloned().unwrap_or_default()))
    }

    /// Stores a line if `core` still has it reserved, and says whether it did.
    pub fn store(&mut self, core: usize, region: &Region, offset: u64, line: &[u8; LINE]) -> Result<bool> {
        let (address, current) = ((region.id(), offset), read_line(region, offset)?);
        if self.reservations[core].take() != Some((address, current)) {
            return Ok(false);
        }
        region.storage().write_at(line, offset)?;
        for reservation in &mut self.reservations {
            reservation.take_if(|(reserved, _)| *reserved == address);
        }
        Ok(true)
    }

    /// Makes later reservations of a line come after `stamp`.
    pub fn add_stamp(&mut self, region: &Region, offset: u64, stamp: &Stamp) {
        if !stamp.is_empty() {
            self.stamps.entry((region.id(), offset)).or_default().merge(stamp);
        }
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
