//! What one client on the network may hold. SPEs and the host have the machine's limits instead.

use crate::protocol::error::{Error, Result};

/// Fids in use.
pub(super) const FIDS: usize = 8192;
/// Fids open on host files, each of which may cost the process a descriptor.
pub(super) const HOST_FILES: usize = 128;
/// Reads and writes that wait on pipes.
pub(super) const PENDING: usize = 256;
/// Bytes of waiting writes and of directory listings under way.
pub(super) const HELD_BYTES: usize = 16 << 20;

/// Counts the bytes that the server keeps for a client.
pub(super) struct HeldBytes {
    bytes: usize,
    limit: usize,
}

impl HeldBytes {
    pub fn new(remote: bool) -> Self {
        Self { bytes: 0, limit: if remote { HELD_BYTES } else { usize::MAX } }
    }

    pub fn take(&mut self, bytes: usize) -> Result<()> {
        self.bytes =
            self.bytes.checked_add(bytes).filter(|&sum| sum <= self.limit).ok_or(Error::NO_BUFFERS)?;
        Ok(())
    }

    pub fn give_back(&mut self, bytes: usize) {
        self.bytes -= bytes;
    }
}
