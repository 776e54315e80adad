//! What one client on the network may hold. SPEs and the host have the machine's limits instead.

/// Fids in use.
pub(super) const FIDS: usize = 8192;
/// Fids open on host files, each of which may cost the process a descriptor.
pub(super) const HOST_FILES: usize = 128;
/// Reads and writes that wait on pipes.
pub(super) const PENDING: usize = 256;
/// Bytes of waiting writes and of directory listings under way.
pub(super) const HELD_BYTES: usize = 16 << 20;
