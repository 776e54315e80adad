//! What a program sees of the machine.

mod coroutine;
mod local;
mod mailbox;
mod mfc;
mod spe;

pub use coroutine::JoinHandle;
pub use local::Local;
pub use mailbox::{Mailboxes, Ppe};
pub use mfc::Mfc;
pub use spe::Spe;
