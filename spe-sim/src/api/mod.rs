//! What a program sees of the machine.

mod channel;
mod coroutine;
mod local;
mod mailbox;
mod mfc;
mod room;
mod spe;
mod window;

pub use coroutine::JoinHandle;
pub use local::Local;
pub use mailbox::{Mailboxes, Ppe};
pub use mfc::Mfc;
pub use spe::Spe;
pub use window::Window;
