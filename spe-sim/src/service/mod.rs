//! The door through which a runtime, such as `cellfs`, uses the machine. Programs do not need it.
//!
//! A runtime has two halves. Its [`Service`] runs on the PPE and answers requests. Its library runs
//! in the program's coroutines, and does three things through a [`Caller`]:
//!
//! | To | Use |
//! |---|---|
//! | Send a request and await the reply | [`Caller::send`], [`Caller::receive`] |
//! | Transfer to or from a region | [`Caller::get`], [`Caller::put`]; through messages, [`Caller::begin_relay`] |
//! | Tell the checker of an access, or of order | [`Caller::declare`], [`Caller::release`] |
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
mod relay;

pub use crate::core::{Message, ReplyPort};
pub use crate::events::Access;
pub use crate::observers::Cures;
pub use crate::parts::transfer::Direction;
pub use crate::words::Stamp;
pub use buffer::{Buffer, BufferMut};
pub use caller::Caller;
pub use relay::{Relay, Target};

pub(crate) type Handler<'env> = Box<dyn FnMut(usize, Message) + Send + 'env>;

/// A runtime's half on the PPE. Give it to [`Simulator::with_service`](crate::Simulator::with_service).
#[non_exhaustive]
pub struct Service<'env> {
    pub(crate) handler: Handler<'env>,
    /// Whether something outside the run can cause replies, so that waiting for one is no deadlock.
    pub outsiders: bool,
    /// What findings advise.
    pub cures: Cures,
}

impl<'env> Service<'env> {
    /// A service that gets each request, in order, with the number of its core. It must not block. It
    /// answers through a [`ReplyPort`], at once or while it handles a later request.
    pub fn new(handler: impl FnMut(usize, Message) + Send + 'env) -> Self {
        Self { handler: Box::new(handler), outsiders: false, cures: Cures::default() }
    }
}
