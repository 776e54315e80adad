//! Room that the host can map as one large page, so that a sweep over a large file seldom misses the TLB.
#![allow(unsafe_code)]

use bytes::BytesMut;

pub(super) const LARGE_PAGE: usize = 2 << 20;

/// An empty buffer with room for at least [`LARGE_PAGE`] bytes, aligned to that.
pub(super) fn allocate() -> BytesMut {
    // The half that is left over is never touched, so it takes only addresses.
    let mut whole = BytesMut::with_capacity(2 * LARGE_PAGE);
    let room = whole.split_off(whole.as_ptr().addr().wrapping_neg() % LARGE_PAGE);
    #[cfg(target_os = "linux")]
    {
        // SAFETY: the range lies in `room`, and this advice changes no byte. A refusal only costs speed.
        let _ = unsafe {
            rustix::mm::madvise(
                room.as_ptr().cast_mut().cast(),
                LARGE_PAGE,
                rustix::mm::Advice::LinuxHugepage,
            )
        };
    }
    room
}
