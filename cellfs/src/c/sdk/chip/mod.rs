//! What the PPE's threads and the SPEs share in one run, and the calls that both sides have.

mod actor;
mod clocks;
mod context;
mod coverage;
mod flags;
mod shared;
mod standstill;
mod transfer;
mod turns;

pub use actor::Actor;
pub use context::{Context, Phase, Ports, Register, Stop};
pub use flags::LARGEST_FLAG;
pub use shared::Chip;
pub use standstill::{OnItsWay, Sleeper, Waiters};
pub use transfer::{Piece, Transfer, check_rules};
pub use turns::{Job, Turn};

pub(super) use clocks::{TIME_BASE_HZ, call_of_either_side};
