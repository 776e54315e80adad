//! Data in and out: NumPy's `.npy` files and raw files, to and from `#r`.

mod exchange;
mod flags;
mod layout;
pub(crate) mod npy;

pub(crate) use exchange::{Exchange, MainMemory, path_of};
pub(crate) use flags::{Load, Save};
#[cfg(feature = "cli")]
pub(crate) use layout::{Element, Kind, Layout};
