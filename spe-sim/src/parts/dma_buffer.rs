//! A local store buffer that the MFC can hold while the program goes on.

use super::local_store::{LocalBuffer, LocalStore};
use crate::words::{Error, Result, Stamp};
use bytemuck::Pod;
use parking_lot::Mutex;
use std::sync::Arc;

/// A buffer for transfers by hand. Made by [`Mfc::alloc`](crate::Mfc::alloc).
///
/// From the moment a transfer is issued until the program has seen its tag complete,
/// [`data`](Self::data) refuses. And no transfer can be issued while the data is borrowed:
///
/// ```compile_fail,E0502
/// # fn demo(spe: &spe_sim::Spe, region: &spe_sim::Region) -> spe_sim::Result<()> {
/// let mut buffer = spe.mfc().alloc::<u8>(16)?;
/// let data = buffer.data()?;
/// spe.mfc().get(&buffer, .., region, 0, 1)?;
/// data[0] = 1;
/// # Ok(()) }
/// ```
pub struct DmaBuffer<T> {
    /// Each command on the buffer holds a clone.
    pub(crate) shared: Arc<Mutex<LocalBuffer<T>>>,
    pub(crate) store: Arc<LocalStore>,
    pub(crate) count: usize,
    pub(crate) address: usize,
}

/// The local store's end of a command by hand: a [`DmaBuffer`], or a buffer of a [service](crate::service)'s.
pub trait CommandBuffer: Send + Sync + 'static {
    /// Calls `copy` with the bytes, which stay at one address.
    fn with_bytes(&self, copy: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()>;

    /// The data has moved, though the program may not know it. If that set a flag, whoever sees the flag
    /// comes after `stamp`. Returns the core and the number of each coroutine to wake.
    fn landed(&self, _stamp: &Stamp) -> Vec<(usize, usize)> {
        Vec::new()
    }
}

impl<T: Pod + Send> CommandBuffer for Mutex<LocalBuffer<T>> {
    fn with_bytes(&self, copy: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        copy(bytemuck::cast_slice_mut(&mut self.lock()))
    }
}

impl<T: Pod> DmaBuffer<T> {
    pub(crate) fn new(buffer: LocalBuffer<T>) -> Self {
        let (count, address) = (buffer.len(), buffer.as_ptr().addr());
        Self { store: buffer.store().clone(), count, address, shared: Arc::new(Mutex::new(buffer)) }
    }

    /// The elements. Fails while a transfer on any part of the buffer is in flight.
    #[track_caller]
    pub fn data(&mut self) -> Result<&mut [T]> {
        match Arc::get_mut(&mut self.shared) {
            Some(buffer) => Ok(buffer.get_mut()),
            None => {
                Err(Error::rule("the buffer is in flight; wait for its transfer's tag before touching it"))
            }
        }
    }
}
