//! An SPE's open files, by the small numbers that C knows them by.

use crate::client::{OpenFile, io_error};
use crate::{Error, Result};
use parking_lot::Mutex;
use spe_sim::service::Caller;
use std::io::ErrorKind::InvalidInput;
use std::sync::Arc;

/// The library has the slots below this, as it has on a Cell.
const FIRST: usize = 2;

#[derive(Default)]
pub(super) struct Descriptors(Mutex<Vec<Option<Arc<Descriptor>>>>);

struct Descriptor {
    file: OpenFile,
    position: Mutex<Position>,
}

#[derive(Default)]
struct Position {
    offset: u64,
    seeks: u64,
}

impl Descriptors {
    /// Gives `file` the lowest free number.
    pub fn add(&self, file: OpenFile) -> i32 {
        let slots = &mut *self.0.lock();
        let index = slots.iter().position(Option::is_none).unwrap_or(slots.len());
        slots.resize(slots.len().max(index + 1), None);
        slots[index] = Some(Arc::new(Descriptor { file, position: Mutex::default() }));
        (index + FIRST) as i32
    }

    pub fn is_open(&self, number: i32) -> bool {
        self.get("", number).is_ok()
    }

    pub fn close(&self, caller: Caller<'_>, number: i32) -> Result<()> {
        let descriptor = self.0.lock().get_mut(index(number)).and_then(Option::take);
        release(caller, descriptor.ok_or_else(|| not_open("close", number))?)
    }

    pub fn seek(&self, number: i32, distance: i64, whence: i32) -> Result<()> {
        let descriptor = self.get("seek", number)?;
        let position = &mut *descriptor.position.lock();
        position.offset = descriptor.file.with_context("seek in", |_| {
            let from = match whence {
                0 => 0,
                1 => position.offset,
                _ => {
                    return Err(io_error(InvalidInput, "whence must be 0 (from the start) or 1 (from here)"));
                }
            };
            let outside = || io_error(InvalidInput, "the position would be negative or too large");
            from.checked_add_signed(distance).ok_or_else(outside)
        })?;
        position.seeks += 1;
        Ok(())
    }

    /// Lets `transfer` move up to `count` bytes at `offset`, or else at the descriptor's position.
    #[inline]
    pub fn transfer(
        &self,
        caller: Caller<'_>,
        operation: &str,
        number: i32,
        (offset, count): (Option<u64>, usize),
        transfer: impl FnOnce(&OpenFile, u64) -> Result<usize>,
    ) -> Result<usize> {
        let descriptor = self.get(operation, number)?;
        let moved = match offset {
            Some(offset) => transfer(&descriptor.file, offset),
            None if descriptor.file.session().is_portable() => descriptor.at_position_as_original(transfer),
            None => descriptor.at_position(count as u64, transfer),
        };
        let closed = release(caller, descriptor);
        moved.and_then(|moved| closed.map(|()| moved))
    }

    #[inline]
    fn get(&self, operation: &str, number: i32) -> Result<Arc<Descriptor>> {
        self.0.lock().get(index(number)).cloned().flatten().ok_or_else(|| not_open(operation, number))
    }
}

impl Descriptor {
    /// The bytes are claimed before the wait, so coroutines that share a descriptor get different ones.
    fn at_position(
        &self,
        count: u64,
        transfer: impl FnOnce(&OpenFile, u64) -> Result<usize>,
    ) -> Result<usize> {
        let (offset, seeks) = {
            let position = &mut *self.position.lock();
            let before = (position.offset, position.seeks);
            position.offset = position.offset.wrapping_add(count);
            before
        };
        let moved = transfer(&self.file, offset);
        let position = &mut *self.position.lock();
        if position.seeks == seeks {
            position.offset = position.offset.wrapping_sub(count - *moved.as_ref().unwrap_or(&0) as u64);
        }
        moved
    }

    /// The position moves only afterwards, so coroutines that share a descriptor may get the same bytes.
    fn at_position_as_original(
        &self,
        transfer: impl FnOnce(&OpenFile, u64) -> Result<usize>,
    ) -> Result<usize> {
        let offset = self.position.lock().offset;
        let moved = transfer(&self.file, offset)?;
        let position = &mut *self.position.lock();
        position.offset = position.offset.wrapping_add(moved as u64);
        Ok(moved)
    }
}

/// A file that is closed during another coroutine's transfer stays open until that returns.
#[inline]
fn release(caller: Caller<'_>, descriptor: Arc<Descriptor>) -> Result<()> {
    Arc::into_inner(descriptor).map_or(Ok(()), |descriptor| descriptor.file.close(&caller))
}

fn index(number: i32) -> usize {
    usize::try_from(number).ok().and_then(|number| number.checked_sub(FIRST)).unwrap_or(usize::MAX)
}

#[cold]
fn not_open(operation: &str, number: i32) -> Error {
    let why = "is not open on this SPE; use one that spc_open or spc_create returned";
    io_error(InvalidInput, format!("{operation}: bad descriptor: {number} {why}"))
}
