//! Transfers that last as long as one call, as the observers see them.

use super::buffer::{Buffer, BufferMut};
use crate::core::Running;
use crate::events::Event;
use crate::parts::memory::Region;
use crate::parts::transfer::{Direction, Element, FarEnd, Transfer};
use std::sync::Arc;

fn reachable_bytes<B: Buffer + ?Sized>(buffer: &B) -> Option<&[u8]> {
    buffer.is_aliased().then(|| buffer.bytes())
}

/// Announces a transfer, if anybody wants to hear of it.
#[inline]
pub(super) fn issue<B: Buffer + ?Sized>(
    running: &Running<'_>,
    direction: Direction,
    far_end: impl FnOnce() -> FarEnd,
    offset: u64,
    buffer: &B,
) -> Option<Arc<Transfer>> {
    let state = &mut *running.state();
    state.observers.want_details().then(|| {
        let bytes = reachable_bytes(buffer);
        let transfer = Arc::new(Transfer {
            who: running.party(state),
            direction,
            access: direction.into(),
            far_end: far_end(),
            buffer: bytes.map(|bytes| bytes.as_ptr().addr()),
            elements: [Element { local: 0..buffer.bytes().len(), offset }].into(),
            ticket: None,
            known: state.stamp.clone(),
        });
        state.observers.emit(Event::Issued { transfer: &transfer, bytes });
        state.exposed.extend(bytes.map(|_| transfer.clone()));
        transfer
    })
}

/// Announces the end of a transfer. It comes before a get's copy, while `buffer` should still be as it was.
pub(super) fn finish<B: Buffer + ?Sized>(
    running: &Running<'_>,
    transfer: &Arc<Transfer>,
    buffer: Option<&B>,
) {
    let state = &mut *running.state();
    Transfer::remove(&mut state.exposed, transfer);
    state.observers.emit(Event::Finished {
        transfer,
        bytes: buffer.and_then(reachable_bytes),
        now: &state.stamp,
    });
}

/// The far end of a [`Relay`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Target<'a> {
    /// What findings and advice call it.
    pub name: &'a Arc<str>,
    /// Where in it the transfer starts.
    pub offset: u64,
    /// Its bytes, if cores can race for them.
    pub region: Option<&'a Region>,
    /// Whether better alignment would have let the MFC make the transfer.
    pub misaligned: bool,
}

impl<'a> Target<'a> {
    /// A target with no region, which the MFC could not have reached.
    pub fn new(name: &'a Arc<str>, offset: u64) -> Self {
        Self { name, offset, region: None, misaligned: false }
    }
}

/// A transfer in flight whose data goes in messages. Made by [`Caller::begin_relay`](super::Caller::begin_relay).
///
/// Dropping it ends a transfer that failed.
#[must_use = "the transfer ends when this is dropped"]
pub struct Relay<'a> {
    pub(super) running: &'a Running<'a>,
    pub(super) transfer: Option<Arc<Transfer>>,
    pub(super) misaligned: Option<&'a Arc<str>>,
}

impl Relay<'_> {
    /// Ends a get by copying the `data` that came to the start of `buffer`.
    ///
    /// # Panics
    /// If there is more data than the buffer holds.
    #[inline]
    pub fn finish_get<B: BufferMut + ?Sized>(self, buffer: &mut B, data: &[u8]) {
        self.finish(buffer, data.len());
        buffer.bytes_mut()[..data.len()].copy_from_slice(data);
    }

    /// Ends a put that has delivered all of `buffer`.
    #[inline]
    pub fn finish_put<B: Buffer + ?Sized>(self, buffer: &B) {
        self.finish(buffer, buffer.bytes().len());
    }

    #[inline]
    fn finish<B: Buffer + ?Sized>(mut self, buffer: &B, bytes: usize) {
        if let Some(transfer) = self.transfer.take() {
            finish(self.running, &transfer, Some(buffer));
        }
        self.running.state().observers.emit(Event::Relayed { bytes, misaligned: self.misaligned });
    }
}

impl Drop for Relay<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(transfer) = &self.transfer {
            finish::<[u8]>(self.running, transfer, None);
        }
    }
}
