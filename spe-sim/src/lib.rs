//! A simulated Cell.

mod memory;
mod message;
mod stamp;

pub use memory::{MemoryLimit, Region, Storage};
pub use message::Message;
pub use stamp::Stamp;
