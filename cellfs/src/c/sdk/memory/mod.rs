//! The program's memory. All of it lies below 2 GiB, so that an address fits an `int`.
//!
//! ```text
//! 0x0020_0000  slots: each loaded SPU program's code, data, heap and stack
//! 0x0800_0000  registers: an area for each context, with no memory behind it
//! 0x0f00_0000  handles of contexts, threads and the like, with none either
//! 0x1000_0000  the PPE's code and data, and then its heap, which holds its stacks too
//! 0x6000_0000  windows: the local stores as spe_ls_area_get shows them. From the ninth on they pass 2 GiB
//! ```

mod heap;
mod layout;
mod main;
mod mapping;
mod store;

pub use layout::*;
pub use main::{Holder, MainMemory};
pub use store::{Store, Window};
