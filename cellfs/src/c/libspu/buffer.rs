//! The program's end of a transfer.
#![allow(unsafe_code)]

use crate::c::monitor::Watch;
use spe_sim::service::{Buffer, BufferMut, Direction};
use std::ptr::NonNull;

/// What alignment can decide about a transfer.
const LINE: usize = 128;

/// A buffer of the program's. Its other coroutines can touch it during a transfer, so a slice of it
/// exists only at the moment of the copy.
pub(super) struct RawBuffer(NonNull<[u8]>);

impl RawBuffer {
    /// # Safety
    ///
    /// `bytes` last as long as this does.
    pub unsafe fn new(bytes: NonNull<[u8]>) -> Self {
        Self(bytes)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Lets `transfer` use the buffer. If the checker finds an overrun, it gets a stand-in of the full length,
    /// so that the run can go on with its memory undamaged.
    #[inline]
    pub fn guard<T>(
        mut self,
        watch: &Watch<'_>,
        direction: Direction,
        transfer: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (address, count) = (self.0.addr().get(), self.len());
        let fitting = watch.check_transfer(direction, address, count);
        if fitting == count {
            return transfer(&mut self);
        }
        self.0 = NonNull::slice_from_raw_parts(self.0.cast(), fitting);
        let mut room = vec![0; count + LINE];
        let start = address.wrapping_sub(room.as_ptr().addr()) % LINE;
        let stand_in = &mut room[start..][..count];
        stand_in[..fitting].copy_from_slice(self.bytes());
        let result = transfer(&mut Self(NonNull::from(&mut *stand_in)));
        if direction == Direction::Get {
            self.bytes_mut().copy_from_slice(&stand_in[..fitting]);
        }
        result
    }
}

impl Buffer for RawBuffer {
    #[inline]
    fn bytes(&self) -> &[u8] {
        // SAFETY: the bytes last, and no C code of this SPE runs while the slice lives.
        unsafe { self.0.as_ref() }
    }

    fn is_aliased(&self) -> bool {
        true
    }
}

impl BufferMut for RawBuffer {
    #[inline]
    fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`.
        unsafe { self.0.as_mut() }
    }
}
