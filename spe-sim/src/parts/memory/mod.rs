//! Main memory: the regions that transfers read and write.

mod large_page;
mod ram;
mod storage;
mod watched;

pub use ram::MemoryLimit;
pub use storage::Storage;
pub(crate) use watched::{AtomicStorage, ReservedLine};

use parking_lot::Mutex;
use std::ops::Range;
use std::{fmt, sync::Arc};

/// A stretch of main memory, or of an SPE's local store, that starts at offset 0, on a 128-byte boundary.
///
/// Clones refer to the same bytes. Two cores that write the same bytes at once leave either's data.
#[derive(Clone)]
pub struct Region(Arc<Shared<dyn AtomicStorage>>);

struct Shared<S: ?Sized> {
    name: Mutex<Arc<str>>,
    /// The SPE in whose local store it lies.
    home: Option<usize>,
    storage: S,
}

impl Region {
    /// An empty region in RAM that grows on write, within `limit`.
    pub fn in_memory(name: &str, limit: &MemoryLimit) -> Self {
        Self::new(name, ram::Ram::new(limit.clone()))
    }

    /// A region over a [service](crate::service)'s own `storage`. Reports and traces call it `name`.
    pub fn new(name: &str, storage: impl Storage) -> Self {
        Self::with_home(None, name, storage)
    }

    /// As [`new`](Self::new), for `storage` that stands for a part of the local store of `spe`. Transfers
    /// to and from it cross the bus, and leave memory alone.
    pub fn in_local_store(spe: usize, name: &str, storage: impl Storage) -> Self {
        Self::with_home(Some(spe), name, storage)
    }

    fn with_home(home: Option<usize>, name: &str, storage: impl Storage) -> Self {
        Self(Arc::new(Shared {
            name: Mutex::new(name.into()),
            home,
            storage: watched::Watched::new(storage),
        }))
    }

    pub(crate) fn home(&self) -> Option<usize> {
        self.0.home
    }

    pub(crate) fn atomic(&self) -> &dyn AtomicStorage {
        &self.0.storage
    }

    /// What reports and traces call the region.
    pub fn name(&self) -> Arc<str> {
        self.0.name.lock().clone()
    }

    /// What a message calls these `bytes` of it.
    pub(crate) fn describe(&self, bytes: &Range<u64>) -> String {
        match self.storage().part_at(bytes.start) {
            Some((name, start)) => describe_bytes(&(bytes.start - start..bytes.end - start), &name),
            None => describe_bytes(bytes, &self.name()),
        }
    }

    /// Changes what reports and traces call the region.
    pub fn rename(&self, name: &str) {
        *self.0.name.lock() = name.into();
    }

    /// The bytes themselves, for the PPE's side. Access this way is not counted, timed or checked.
    pub fn storage(&self) -> &dyn Storage {
        &self.0.storage
    }

    /// Whether no other clone of this region exists.
    pub fn is_unique(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    /// Tells regions apart for as long as both exist.
    pub(crate) fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

pub(crate) fn describe_bytes(bytes: &Range<u64>, name: &str) -> String {
    match bytes.end {
        u64::MAX => format!("bytes from {} on of {name}", bytes.start),
        end => format!("bytes {}..{end} of {name}", bytes.start),
    }
}

impl fmt::Debug for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Region").field(&self.name()).finish()
    }
}
