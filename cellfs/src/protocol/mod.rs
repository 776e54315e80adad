//! What the client and the server agree on: 9P2000's bytes, modes and errors, and the devices' names.

pub(crate) mod bits;
pub(crate) mod devices;
pub(crate) mod error;
pub(crate) mod stat;
pub(crate) mod wire;

pub(crate) const VERSION: &str = "9P2000";
/// Stands where a message has room for a fid and needs none.
pub(crate) const NO_FID: u32 = u32::MAX;
/// The tag of a Tversion.
pub(crate) const NO_TAG: u16 = u16::MAX;

/// The smallest message size in which every Rerror fits.
pub(crate) const MIN_MESSAGE: u32 = 64;
/// The most bytes in a name, and in a path within a device.
pub(crate) const MAX_NAME: usize = 255;
pub(crate) const MAX_PATH: usize = 1024;
