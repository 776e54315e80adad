//! The door through which a runtime, such as `cellfs`, uses the machine. Programs do not need it.
//!
//! A runtime has two halves. Its [`Service`] runs on the PPE and answers requests. Its library runs
//! in the program's coroutines, and does these things through a [`Caller`]:
//!
//! | To | Use |
//! |---|---|
//! | Send a request and await the reply | [`Caller::send`], [`Caller::receive`] |
//! | Transfer to or from a region | [`Caller::get`], [`Caller::put`]; through messages, [`Caller::begin_relay`] |
//! | Drive the MFC for a program with buffers of its own | [`Caller::issue`], [`Caller::mfc`] |
//! | Wait for another core, and wake one | [`Caller::begin_wait`], [`Caller::wake`] |
//! | Tell the checker of an access, or of order | [`Caller::declare`], [`Caller::release`] |
//! | Give all that the user's line | [`Caller::enter`] |
//! | Add findings and advice of its own | [`Caller::reporter`] |
//!
//! The service keeps main memory in regions: [`Region::in_memory`](crate::Region::in_memory), or
//! [`Region::new`](crate::Region::new) over its own [`Storage`](crate::Storage).
//!
//! # A tiny service
//!
//! This one hands out tickets. Each reply has the next number, and the region to write it to.
//!
//! ```
//! use spe_sim::service::{Caller, Message, Service};
//! use spe_sim::{Config, MemoryLimit, Region, Simulator};
//!
//! let board = Region::in_memory("board", &MemoryLimit::new(1024));
//! let simulator = Simulator::new(Config::default())?;
//! let ports: Vec<_> = (0..8).map(|core| simulator.reply_port(core)).collect();
//! let mut tickets = 0..;
//! let service = Service::new(|core, request: Message| {
//!     let mut reply = Message::new(vec![tickets.next().unwrap()]);
//!     reply.region = Some(board.clone());
//!     ports[core].send(request.data[0].into(), reply);
//! });
//!
//! simulator.with_service(service).run(|spe| {
//!     let caller = Caller::from(spe);
//!     caller.send(Message::new(vec![caller.coroutine() as u8]));
//!     let reply = caller.receive("draw", &"a ticket".into())?;
//!     let ticket = reply.data[0];
//!     caller.put(&reply.region.unwrap(), u64::from(ticket) * 16, &[ticket; 16][..])
//! })?;
//!
//! let mut drawn = [0; 128];
//! board.storage().read_at(&mut drawn, 0)?;
//! assert!(drawn.iter().enumerate().all(|(index, &ticket)| usize::from(ticket) == index / 16));
//! # Ok::<(), spe_sim::Error>(())
//! ```

mod buffer;
mod caller;
mod command;
mod relay;
mod reporter;
mod threads;
mod waiter;

pub use crate::core::{Call, Message, ReplyPort, abandon_run};
pub use crate::events::Access;
pub use crate::observers::Cures;
pub use crate::parts::dma_buffer::CommandBuffer;
pub use crate::parts::transfer::Direction;
pub use crate::words::{CallSite, Fault, Party, Stamp, Symbols, WaitNote};
pub use buffer::{Buffer, BufferMut};
pub use caller::Caller;
pub use command::Command;
pub use relay::{Relay, Target};
pub use reporter::Reporter;
pub use waiter::Waiter;

use crate::core::ExplainWaits;
use crate::words::Error;
use std::sync::atomic::AtomicBool;

pub(crate) type Handler<'env> = Box<dyn FnMut(usize, Message) + Send + 'env>;
pub(crate) type LastWords<'env> = Box<dyn FnOnce(&Error) + Send + 'env>;

/// A runtime's half on the PPE. Give it to [`Simulator::with_service`](crate::Simulator::with_service).
#[non_exhaustive]
pub struct Service<'env> {
    pub(crate) handler: Handler<'env>,
    /// Whether something outside the run can cause replies, so that waiting for one is no deadlock.
    pub outsiders: bool,
    /// What findings advise.
    pub cures: Cures,
    /// Setting this stops the run within a moment, as Ctrl-C should. A signal handler may do that.
    pub interrupt: Option<&'static AtomicBool>,
    pub(crate) explain_waits: ExplainWaits,
    pub(crate) last_words: LastWords<'env>,
}

impl<'env> Service<'env> {
    /// A service that gets each request, in order, with the number of its core. It must not block. It
    /// answers through a [`ReplyPort`], at once or while it handles a later request.
    pub fn new(handler: impl FnMut(usize, Message) + Send + 'env) -> Self {
        Self {
            handler: Box::new(handler),
            outsiders: false,
            cures: Cures::default(),
            interrupt: None,
            explain_waits: Box::new(|_| Vec::new()),
            last_words: Box::new(|_| {}),
        }
    }

    /// At a deadlock, time-out or interruption, asks `explain` why the service has not replied. It is told
    /// which cores have ended, and is called before any coroutine is unwound.
    pub fn explain_waits(&mut self, explain: impl Fn(&[bool]) -> Vec<WaitNote> + Send + Sync + 'static) {
        self.explain_waits = Box::new(explain);
    }

    /// Calls `save` with the failure and its report, just before a run that cannot end ends the process.
    /// See [`Config::exit_if_stuck`](crate::Config::exit_if_stuck).
    pub fn last_words(&mut self, save: impl FnOnce(&Error) + Send + 'env) {
        self.last_words = Box::new(save);
    }
}
