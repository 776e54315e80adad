//! Windows: parts of a local store that other SPEs can get from and put to.

use super::channel::Channel;
use super::room::take_room;
use super::spe::Spe;
use crate::core::{Call, Running};
use crate::events::Access;
use crate::parts::local_store::{LocalBuffer, LocalStore};
use crate::parts::memory::{Region, Storage};
use crate::parts::transfer::elements_of;
use crate::words::{Error, Result, printable};
use bytemuck::Pod;
use parking_lot::RwLock;
use std::io;
use std::marker::PhantomData;
use std::ops::RangeBounds;
use std::sync::Arc;

struct WindowBytes(RwLock<LocalBuffer<u8>>);

impl Storage for WindowBytes {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.read().len() as u64)
    }

    fn resize(&self, _: u64) -> io::Result<()> {
        Err(Error::rule("a window keeps its size").into())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let bytes = self.0.read();
        let rest = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..)).unwrap_or_default();
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        let mut bytes = self.0.write();
        let (count, size) = (data.len(), bytes.len());
        let place = usize::try_from(offset).ok().and_then(|offset| bytes.get_mut(offset..)?.get_mut(..count));
        let too_far =
            || Error::rule(format!("{count} bytes at offset {offset} pass the end of the window, at {size}"));
        place.ok_or_else(too_far)?.copy_from_slice(data);
        Ok(())
    }
}

/// A part of this SPE's local store that other SPEs can get from and put to. They find it with
/// [`Mfc::window_of`](crate::Mfc::window_of). It stays open until the run ends.
///
/// Such transfers cross the bus and leave memory alone. As in main memory, something must order them
/// with the owner's own use, and the checker looks for that.
///
/// ```
/// # use spe_sim::{Config, Signal, Simulator, Window};
/// Simulator::new(Config::default())?.run(|spe| {
///     let (mfc, next) = (spe.mfc(), (spe.id() + 1) % spe.count());
///     let inbox = Window::<u32>::open(spe, "inbox", 4)?;
///
///     let mut message = mfc.alloc::<u32>(4)?;
///     message.data()?.fill(next as u32);
///     mfc.put(&message, .., &mfc.window_of(next, "inbox")?, 0, 0)?;
///     mfc.wait_all(1 << 0)?;
///     spe.mailboxes().signal(next, Signal::One, 1)?;
///
///     spe.mailboxes().read_signal(Signal::One)?;
///     inbox.read(spe, .., |words| assert_eq!(words, [spe.id() as u32; 4]))
/// })?;
/// # Ok::<(), spe_sim::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Window<T> {
    region: Region,
    store: Arc<LocalStore>,
    count: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Window<T> {
    /// Takes room for `count` zeroed elements on `spe`, and lets other SPEs find it by `name`.
    #[track_caller]
    pub fn open(spe: &Spe<'_>, name: &str, count: usize) -> Result<Self> {
        let (running, core, _call) = (spe.running, spe.running.core, Call::enter(spe.running));
        let bytes =
            take_room(running, || LocalBuffer::zeroed(&core.store, count.saturating_mul(size_of::<T>())))?;
        let title = format!("SPE {}'s window {}", core.id, printable(name, 100));
        let region = Region::in_local_store(core.id, &title, WindowBytes(RwLock::new(bytes)));
        let first = Channel::to(running, core.id)?.change("open a window", None, |port| {
            Some(port.windows.entry(name.into()).or_insert_with(|| region.clone()).id())
        })?;
        if first != region.id() {
            return Err(Error::rule(format!(
                "{title} is open already; clone it, or give this one another name"
            )));
        }
        Ok(Self { region, store: core.store.clone(), count, element: PhantomData })
    }

    /// Lends the elements `part` to `look`. Fails on another SPE.
    #[track_caller]
    pub fn read<R>(
        &self,
        spe: &Spe<'_>,
        part: impl RangeBounds<usize>,
        look: impl FnOnce(&[T]) -> R,
    ) -> Result<R> {
        Ok(look(&self.copy_out(spe.running, part, Access::Read)?.0))
    }

    /// Lends the elements `part` to `change`. Fails on another SPE.
    #[track_caller]
    pub fn write<R>(
        &self,
        spe: &Spe<'_>,
        part: impl RangeBounds<usize>,
        change: impl FnOnce(&mut [T]) -> R,
    ) -> Result<R> {
        let (mut elements, offset) = self.copy_out(spe.running, part, Access::Write)?;
        let result = change(&mut elements);
        self.region.storage().write_at(bytemuck::cast_slice(&elements), offset)?;
        Ok(result)
    }

    /// The program gets a copy, since another SPE's transfer may land at any time. The copy costs no model time.
    #[track_caller]
    fn copy_out<'a>(
        &self,
        running: &'a Running<'a>,
        part: impl RangeBounds<usize>,
        access: Access,
    ) -> Result<(Vec<T>, u64)> {
        let _call = Call::enter(running);
        running.core.must_own(&self.store, "a window")?;
        let part = elements_of(part, self.count);
        if part.start > part.end || part.end > self.count {
            return Err(Error::rule(format!(
                "elements {part:?} are not inside the window, which has {}",
                self.count
            )));
        }
        // What other SPEs do before this moment must have happened.
        running.pause();
        let (mut elements, offset) = (vec![T::zeroed(); part.len()], (part.start * size_of::<T>()) as u64);
        self.region.storage().read_at(bytemuck::cast_slice_mut(&mut elements), offset)?;
        running.emit_access(&self.region, offset..offset + size_of_val(&*elements) as u64, access);
        Ok((elements, offset))
    }
}
