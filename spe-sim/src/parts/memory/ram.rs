//! Growable memory that many threads copy in and out of.
//!
//! The bytes live in pages, each behind its own lock, so racing copies are defined behaviour and
//! copies to different pages never wait for each other. Pages are found through a table that only
//! grows, so finding one takes no lock.

use super::large_page::{self, LARGE_PAGE};
use super::storage::Storage;
use bytes::BytesMut;
use parking_lot::{Mutex, RwLock, RwLockWriteGuard};
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

const PAGE: usize = 64 * 1024;
/// After the first so many pages, each such group lies in one large page of the host's.
const GROUP: usize = LARGE_PAGE / PAGE;
/// Segment `n` of the table holds `2^n` pages.
const SEGMENTS: usize = 25;
const LARGEST: u64 = 1 << 40;

/// A cap on the total size of the regions that share it. Clones share one account.
#[derive(Clone, Debug)]
pub struct MemoryLimit {
    bytes: u64,
    used: Arc<AtomicU64>,
}

impl MemoryLimit {
    /// A limit of `bytes`, or of 1 TiB if that is less.
    pub fn new(bytes: u64) -> Self {
        Self { bytes: bytes.min(LARGEST), used: Arc::default() }
    }

    /// The limit in bytes.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Takes `bytes` from the account, for memory that a [service](crate::service) keeps outside any
    /// region. Fails with [`io::ErrorKind::StorageFull`].
    pub fn charge(&self, bytes: u64) -> io::Result<()> {
        let add = |used: u64| used.checked_add(bytes).filter(|&sum| sum <= self.bytes);
        match self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add) {
            Ok(_) => Ok(()),
            Err(_) => Err(io::ErrorKind::StorageFull.into()),
        }
    }

    /// Gives back what [`charge`](Self::charge) took.
    pub fn refund(&self, bytes: u64) {
        self.used.fetch_sub(bytes, Ordering::Relaxed);
    }
}

/// Holds a page's bytes up to the last one written; the rest read as zeros.
type Page = RwLock<BytesMut>;

pub(super) struct Ram {
    segments: [OnceLock<Box<[Page]>>; SEGMENTS],
    size: AtomicU64,
    /// Held by whoever changes the size.
    resizing: Mutex<()>,
    /// Held by whoever gives a group of pages its room.
    allocating: Mutex<()>,
    changed: AtomicBool,
    limit: MemoryLimit,
}

/// Splits `count` bytes at `offset` by page: its number, where they start in it, and which they are.
fn pieces(offset: u64, count: usize) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = offset + done as u64;
        let start = (at % PAGE as u64) as usize;
        let piece = done..count.min(done + PAGE - start);
        done = piece.end;
        (!piece.is_empty()).then_some(((at / PAGE as u64) as usize, start, piece))
    })
}

impl Ram {
    pub(super) fn new(limit: MemoryLimit) -> Self {
        Self {
            segments: [const { OnceLock::new() }; SEGMENTS],
            size: AtomicU64::new(0),
            resizing: Mutex::new(()),
            allocating: Mutex::new(()),
            changed: AtomicBool::new(false),
            limit,
        }
    }

    fn page(&self, number: usize) -> &Page {
        let segment = (number + 1).ilog2() as usize;
        let pages =
            self.segments[segment].get_or_init(|| (0..1 << segment).map(|_| Page::default()).collect());
        &pages[number + 1 - (1 << segment)]
    }

    /// Stores only when it must, so that SPEs which write side by side share the cache line.
    fn mark_changed(&self) {
        if !self.changed.load(Ordering::Relaxed) {
            self.changed.store(true, Ordering::Release);
        }
    }

    /// Locks a page for writing, with room for its first `needed` bytes.
    fn page_with_room(&self, number: usize, needed: usize) -> RwLockWriteGuard<'_, BytesMut> {
        let mut page = self.page(number).write();
        if number >= GROUP && page.capacity() == 0 {
            RwLockWriteGuard::unlocked(&mut page, || self.allocate_group(number));
        }
        if needed > page.capacity() {
            let mut larger =
                BytesMut::with_capacity(if number == 0 { needed.next_power_of_two() } else { PAGE });
            larger.extend_from_slice(&page);
            *page = larger;
        }
        page
    }

    #[cold]
    fn allocate_group(&self, member: usize) {
        let _allocating = self.allocating.lock();
        if self.page(member).read().capacity() == 0 {
            let mut room = large_page::allocate();
            for number in (member - member % GROUP..).take(GROUP) {
                let (mut page, rest) = (self.page(number).write(), room.split_off(PAGE));
                let share = std::mem::replace(&mut room, rest);
                if page.capacity() == 0 {
                    *page = share;
                }
            }
        }
    }

    /// Copies `data` in, except what lies past `end()`. That is read under each page's lock, so a
    /// racing truncation leaves no stale bytes to reappear when the memory grows again.
    fn copy_in(&self, data: &[u8], offset: u64, end: impl Fn() -> u64) {
        for (number, start, piece) in pieces(offset, data.len()) {
            let mut page = self.page_with_room(number, start + piece.len());
            let room = end().saturating_sub(offset + piece.start as u64);
            let data = &data[piece.start..][..room.min(piece.len() as u64) as usize];
            if data.is_empty() {
                return;
            }
            if page.len() < start {
                page.resize(start, 0);
            }
            let (over, beyond) = data.split_at(data.len().min(page.len() - start));
            page[start..start + over.len()].copy_from_slice(over);
            page.extend_from_slice(beyond);
        }
    }
}

impl Storage for Ram {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size.load(Ordering::Acquire))
    }

    fn resize(&self, size: u64) -> io::Result<()> {
        let _resizing = self.resizing.lock();
        let old = self.size.load(Ordering::Acquire);
        self.limit.charge(size.saturating_sub(old))?;
        self.size.store(size, Ordering::Release);
        if size < old {
            // A group keeps its room until all of it is cut off.
            let kept =
                if size <= LARGE_PAGE as u64 { size } else { size.next_multiple_of(LARGE_PAGE as u64) };
            let end = if old <= LARGE_PAGE as u64 { old } else { old.next_multiple_of(LARGE_PAGE as u64) };
            for number in size / PAGE as u64..end.div_ceil(PAGE as u64) {
                let (mut page, start) = (self.page(number as usize).write(), number * PAGE as u64);
                page.truncate(size.saturating_sub(start) as usize);
                if start >= kept {
                    *page = BytesMut::new();
                }
            }
            self.limit.refund(old - size);
        }
        self.changed.store(true, Ordering::Release);
        Ok(())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let left = self.size.load(Ordering::Acquire).saturating_sub(offset);
        let count = left.min(buffer.len() as u64) as usize;
        for (number, start, piece) in pieces(offset, count) {
            let page = self.page(number).read();
            let held = page.get(start..).unwrap_or_default();
            let (written, zeros) = buffer[piece.clone()].split_at_mut(piece.len().min(held.len()));
            written.copy_from_slice(&held[..written.len()]);
            if !zeros.is_empty() {
                zeros.fill(0);
            }
        }
        Ok(count)
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        let end = offset.saturating_add(data.len() as u64);
        let size = || self.size.load(Ordering::Acquire);
        if data.is_empty() {
            return Ok(());
        }
        if end <= size() {
            self.copy_in(data, offset, size);
            self.mark_changed();
            return Ok(());
        }
        // The new size shows only after the data, so a reader never sees zeros in its place.
        let _resizing = self.resizing.lock();
        let grown = end.max(size());
        self.limit.charge(grown - size())?;
        self.copy_in(data, offset, || grown);
        self.size.store(grown, Ordering::Release);
        self.changed.store(true, Ordering::Release);
        Ok(())
    }

    fn take_changed(&self) -> bool {
        self.changed.swap(false, Ordering::Acquire)
    }
}

impl Drop for Ram {
    fn drop(&mut self) {
        self.limit.refund(*self.size.get_mut());
    }
}

#[test]
fn agrees_with_a_vector_across_groups_and_truncations() {
    let (mut random, ram, mut model) =
        (fastrand::Rng::with_seed(3), Ram::new(MemoryLimit::new(1 << 30)), Vec::new());
    for turn in 1..=120 {
        // Most faults would be near the edge of a page or a group.
        let edge = [LARGE_PAGE * random.usize(1..4), PAGE * random.usize(1..100)][random.usize(..2)];
        let offset = edge - 20 + random.usize(..40);
        if random.u8(..4) == 0 {
            ram.resize(offset as u64).unwrap();
            model.truncate(offset);
            model.extend(vec![0; offset - model.len()]);
        } else {
            let data = vec![turn; random.usize(1..2 * PAGE)];
            ram.write_at(&data, offset as u64).unwrap();
            model.extend(vec![0; (offset + data.len()).saturating_sub(model.len())]);
            model[offset..][..data.len()].copy_from_slice(&data);
        }
        if turn % 8 == 0 {
            let mut read = vec![1; model.len() + 1];
            assert_eq!(ram.read_at(&mut read, 0).unwrap(), model.len());
            assert!(read[..model.len()] == model, "turn {turn}");
        }
    }
}
