//! An emulator of CellFS.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod c;
mod net;
mod server;
