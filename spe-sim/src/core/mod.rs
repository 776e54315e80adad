//! One core, which is an SPE or the PPE: its scheduler and its parts.
//!
//! A core has no loop and no thread. What takes time, such as a transfer or a message, it leaves in
//! its outbox, and a driver decides when that happens. So the same code runs under every driver.

mod abandon;
mod call;
mod chip;
mod landing;
mod mail;
mod room;
mod runner;
mod running;
mod spawn;
mod state;

pub use abandon::abandon_run;
pub(crate) use abandon::allow_abandoning;
pub use call::Call;
pub(crate) use chip::{Cause, Chip, ExplainWaits, Failure, Status};
pub(crate) use mail::{Inbound, Job, Outbound};
pub use mail::{Message, ReplyPort};
pub(crate) use room::{measure_room, set_frames};
pub(crate) use runner::{Remains, Runner, panicked};
pub(crate) use running::Running;
pub use spawn::SpawnOptions;
pub(crate) use spawn::{admit, live};
pub(crate) use state::{Core, State};
