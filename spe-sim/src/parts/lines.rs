//! Atomic lines: reserve 128 bytes of main memory, then store them if nobody else has.

use super::memory::{Region, ReservedLine};
use super::rules::LINE;
use crate::words::{Error, Result, Stamp};
use std::collections::HashMap;
use std::sync::Arc;

/// A region's id, and an offset in it.
type Address = (usize, u64);

pub(crate) struct Lines {
    /// Each SPE has at most one reservation.
    reservations: Vec<Option<(Region, Arc<ReservedLine>)>>,
    /// What came before the stores to each line.
    stamps: HashMap<Address, Stamp>,
    /// The core and coroutine of each who waits for a store to a line.
    watchers: HashMap<Address, Vec<(usize, usize)>>,
}

impl Lines {
    pub fn new(cores: usize) -> Self {
        Self { reservations: vec![None; cores], stamps: HashMap::new(), watchers: HashMap::new() }
    }

    /// Reads a line for `core`, which thereby comes after all earlier stores of it.
    pub fn reserve(&mut self, core: usize, region: &Region, offset: u64) -> Result<([u8; LINE], Stamp)> {
        check_line(region, offset)?;
        let line = region.atomic().reserve(offset)?.ok_or_else(|| refusal(region, offset, PAST_THE_END))?;
        let bytes = line.bytes;
        self.reservations[core] = Some((region.clone(), line));
        Ok((bytes, self.stamps.get(&(region.id(), offset)).cloned().unwrap_or_default()))
    }

    /// Stores a line if `core` still has it reserved, and says whether it did.
    pub fn store(&mut self, core: usize, region: &Region, offset: u64, bytes: &[u8; LINE]) -> Result<bool> {
        check_line(region, offset)?;
        match self.reservations[core].take() {
            Some((reserved, line)) if (reserved.id(), line.offset) == (region.id(), offset) => {
                Ok(region.atomic().store_if_reserved(&line, bytes)?)
            }
            _ => Ok(false),
        }
    }

    /// Has a coroutine watch the line that its core has reserved. Says no if that reservation is lost already.
    pub fn watch(&mut self, core: usize, coroutine: usize) -> bool {
        let held = self.reservations[core].as_ref().filter(|(_, line)| !line.is_lost());
        let Some((region, line)) = held else { return false };
        self.watchers.entry((region.id(), line.offset)).or_default().push((core, coroutine));
        true
    }

    pub fn take_watchers(&mut self, region: &Region, offset: u64) -> Vec<(usize, usize)> {
        self.watchers.remove(&(region.id(), offset)).unwrap_or_default()
    }

    /// Makes later reservations of a line come after `stamp`.
    pub fn add_stamp(&mut self, region: &Region, offset: u64, stamp: &Stamp) {
        if !stamp.is_empty() {
            self.stamps.entry((region.id(), offset)).or_default().merge(stamp);
        }
    }
}

const PAST_THE_END: &str = "an atomic line needs 128 bytes before the end of the region";

fn check_line(region: &Region, offset: u64) -> Result<()> {
    if !offset.is_multiple_of(LINE as u64) {
        Err(refusal(region, offset, "an atomic line must be aligned to 128 bytes"))
    } else if region.home().is_some() {
        Err(refusal(region, offset, "an atomic line must lie in main memory, not in a local store"))
    } else if region.storage().size()?.saturating_sub(offset) < LINE as u64 {
        Err(refusal(region, offset, PAST_THE_END))
    } else {
        Ok(())
    }
}

fn refusal(region: &Region, offset: u64, problem: &str) -> Error {
    Error::rule(format!("offset {offset} of {}: {problem}", region.name()))
}
