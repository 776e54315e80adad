//! What main memory can be made of.

use std::io;

/// The bytes behind a [`Region`](crate::Region). Several SPEs call these methods at once.
///
/// A [service](crate::service) may implement it. Methods that later releases add will have defaults.
pub trait Storage: Send + Sync + 'static {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Cuts the bytes short, or extends them with zeros.
    fn resize(&self, size: u64) -> io::Result<()>;

    /// Fills `buffer` from `offset` and returns the count, which is short only at the end.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// Writes all of `data` at `offset`, growing if need be.
    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()>;

    /// The name and the start of the part that holds `offset`, such as a variable, for findings to use.
    fn part_at(&self, _offset: u64) -> Option<(String, u64)> {
        None
    }

    /// Whether the bytes have been written or resized since the last call. Transfers do not pass
    /// through the service, so this is how it learns of them. Storage that keeps no track says no.
    fn take_changed(&self) -> bool {
        false
    }

    /// A hint that these bytes are about to be used. The machine gives none, and its own storage ignores it.
    fn prefetch(&self, _offset: u64, _count: usize) {}
}
