//! An SPE's local store: an account of bytes, and aligned buffers charged to it.

use super::rules::LINE;
use crate::words::{Error, ErrorKind, Footprint, Result};
use bytemuck::Pod;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{fmt, sync::Arc};

/// What room is charged for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose {
    Statics,
    Buffer,
    Stack,
}

#[derive(Debug)]
pub(crate) struct LocalStore {
    size: usize,
    /// By purpose.
    used: [AtomicUsize; 3],
}

impl LocalStore {
    pub(crate) fn new(size: usize) -> Arc<Self> {
        Arc::new(Self { size, used: Default::default() })
    }

    /// What has been charged.
    pub(crate) fn footprint(&self) -> Footprint {
        let [statics, buffers, stacks] = self.used.each_ref().map(|used| used.load(Relaxed));
        Footprint { statics, buffers, stacks, ..Footprint::default() }
    }

    pub(crate) fn free(&self) -> usize {
        self.size.saturating_sub(self.footprint().total())
    }

    /// Only the SPE itself charges, so the room cannot shrink between the test and the charge.
    pub(crate) fn charge(self: &Arc<Self>, bytes: usize, purpose: Purpose) -> Result<Reservation> {
        let free = self.free();
        let Some(rounded) = bytes.checked_next_multiple_of(16).filter(|&rounded| rounded <= free) else {
            let message = format!(
                "the local store is full: {} needs {bytes} bytes, and {free} of {} are free; \
                 work on smaller blocks, use fewer coroutines, or raise --local-store",
                ["static data", "a buffer", "a coroutine's stack"][purpose as usize],
                self.size
            );
            return Err(Error::new(ErrorKind::Limit, message));
        };
        self.used[purpose as usize].fetch_add(rounded, Relaxed);
        Ok(Reservation { store: self.clone(), bytes: rounded, purpose })
    }
}

/// Room in a local store, given back on drop. Made by [`Spe::reserve`](crate::Spe::reserve).
#[derive(Debug)]
#[must_use = "the room is given back at once unless this is kept"]
pub struct Reservation {
    store: Arc<LocalStore>,
    bytes: usize,
    purpose: Purpose,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.store.used[self.purpose as usize].fetch_sub(self.bytes, Relaxed);
    }
}

/// A slice in an SPE's local store, aligned to 128 bytes. Made by [`Spe::alloc`](crate::Spe::alloc).
pub struct LocalBuffer<T> {
    /// Ends where the buffer ends, and begins a little earlier so that `start` is aligned.
    bytes: Vec<u8>,
    start: usize,
    room: Reservation,
    element: PhantomData<T>,
}

impl<T: Pod> LocalBuffer<T> {
    pub(crate) fn zeroed(store: &Arc<LocalStore>, count: usize) -> Result<Self> {
        const {
            assert!(
                size_of::<T>() > 0 && align_of::<T>() <= LINE,
                "elements need a size, and at most 128-byte alignment"
            )
        };
        let size = count.saturating_mul(size_of::<T>());
        let room = store.charge(size, Purpose::Buffer)?;
        let mut bytes = vec![0; size + LINE];
        let start = bytes.as_ptr().addr().wrapping_neg() % LINE;
        bytes.truncate(start + size);
        Ok(Self { bytes, start, room, element: PhantomData })
    }

    pub(crate) fn store(&self) -> &Arc<LocalStore> {
        &self.room.store
    }
}

impl<T: Pod> Deref for LocalBuffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.bytes[self.start..])
    }
}

impl<T: Pod> DerefMut for LocalBuffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.bytes[self.start..])
    }
}

impl<T: Pod + fmt::Debug> fmt::Debug for LocalBuffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
