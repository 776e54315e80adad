//! Storage in which every write ends the reservations of the lines that it touches.

use super::storage::Storage;
use crate::parts::rules::LINE;
use crossbeam_utils::sync::ShardedLock;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError};

/// One SPE's reservation of one line.
pub(crate) struct ReservedLine {
    pub offset: u64,
    /// What it held. The host can change a file's bytes without any write passing here.
    pub bytes: [u8; LINE],
    lost: AtomicBool,
}

impl ReservedLine {
    pub fn is_lost(&self) -> bool {
        self.lost.load(Relaxed)
    }
}

pub(crate) struct Watched<S: ?Sized> {
    /// Plain writes share this lock, and atomic ones have it alone, so no put can land inside one.
    reservations: ShardedLock<Vec<Arc<ReservedLine>>>,
    storage: S,
}

fn end_reservations(reservations: &[Arc<ReservedLine>], bytes: Range<u64>) {
    let touched =
        |line: &&Arc<ReservedLine>| bytes.start.max(line.offset) < bytes.end.min(line.offset + LINE as u64);
    reservations.iter().filter(touched).for_each(|line| line.lost.store(true, Relaxed));
}

impl<S: Storage> Watched<S> {
    pub fn new(storage: S) -> Self {
        Self { reservations: ShardedLock::default(), storage }
    }
}

/// Storage with the Cell's two atomic commands.
pub(crate) trait AtomicStorage: Storage {
    /// Reads and reserves the line at `offset`. Gives `None` if that passes the end.
    fn reserve(&self, offset: u64) -> io::Result<Option<Arc<ReservedLine>>>;

    /// Stores `bytes` in a line, unless anything was written there since it was reserved.
    fn store_if_reserved(&self, line: &ReservedLine, bytes: &[u8; LINE]) -> io::Result<bool>;
}

impl<S: Storage> AtomicStorage for Watched<S> {
    fn reserve(&self, offset: u64) -> io::Result<Option<Arc<ReservedLine>>> {
        let mut reservations = self.reservations.write().unwrap_or_else(PoisonError::into_inner);
        let mut bytes = [0; LINE];
        if self.storage.read_at(&mut bytes, offset)? < LINE {
            return Ok(None);
        }
        reservations.retain(|line| Arc::strong_count(line) > 1);
        reservations.push(Arc::new(ReservedLine { offset, bytes, lost: AtomicBool::new(false) }));
        Ok(reservations.last().cloned())
    }

    fn store_if_reserved(&self, line: &ReservedLine, bytes: &[u8; LINE]) -> io::Result<bool> {
        let reservations = self.reservations.write().unwrap_or_else(PoisonError::into_inner);
        let mut current = [0; LINE];
        if line.is_lost() || self.storage.read_at(&mut current, line.offset)? < LINE || current != line.bytes
        {
            return Ok(false);
        }
        end_reservations(&reservations, line.offset..line.offset + LINE as u64);
        self.storage.write_at(bytes, line.offset).map(|()| true)
    }
}

impl<S: Storage> Storage for Watched<S> {
    fn size(&self) -> io::Result<u64> {
        self.storage.size()
    }

    fn take_changed(&self) -> bool {
        self.storage.take_changed()
    }

    fn resize(&self, size: u64) -> io::Result<()> {
        let reservations = self.reservations.read().unwrap_or_else(PoisonError::into_inner);
        end_reservations(&reservations, size..u64::MAX);
        self.storage.resize(size)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.storage.read_at(buffer, offset)
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        let reservations = self.reservations.read().unwrap_or_else(PoisonError::into_inner);
        end_reservations(&reservations, offset..offset.saturating_add(data.len() as u64));
        self.storage.write_at(data, offset)
    }

    fn part_at(&self, offset: u64) -> Option<(String, u64)> {
        self.storage.part_at(offset).filter(|&(_, start)| start <= offset)
    }
}
