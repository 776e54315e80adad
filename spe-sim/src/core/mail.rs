//! What passes between a core, its driver and the PPE's service.

use crate::parts::memory::Region;
use crate::parts::transfer::Load;
use crate::words::Stamp;
use bytes::Bytes;

/// What a core asks of its driver.
pub(crate) enum Outbound {
    /// Carry out a transfer, then hand `job` back.
    Transfer {
        job: Job,
        load: Load,
    },
    Request(Message),
    Wake {
        core: usize,
        coroutine: usize,
    },
}

/// Whom a transfer is for.
#[derive(Clone, Copy)]
pub(crate) enum Job {
    Coroutine(usize),
    Command(u64),
}

/// What a driver hands to a core.
pub(crate) enum Inbound {
    Transferred(Job),
    Reply { coroutine: usize, message: Message },
    Wake(usize),
    Stop,
}

/// A request to the PPE's service, or its reply.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Message {
    /// The encoded request or reply.
    pub data: Bytes,
    /// In a request, what the sender did before it. In a reply, what the receiver now comes after.
    pub stamp: Stamp,
    /// In a reply, main memory that the receiver may use from now on.
    pub region: Option<Region>,
}

impl Message {
    /// A message of `data` alone.
    pub fn new(data: impl Into<Bytes>) -> Self {
        Self { data: data.into(), ..Self::default() }
    }
}

/// Where the PPE's service sends its replies to one core. Any thread may use it.
#[derive(Clone, Debug)]
pub struct ReplyPort {
    pub(crate) core: usize,
    pub(crate) inbox: crossbeam_channel::Sender<(usize, Inbound)>,
}

impl ReplyPort {
    /// Hands `message` to a coroutine of that core.
    pub fn send(&self, coroutine: usize, message: Message) {
        // After the run nobody listens.
        let _ = self.inbox.send((self.core, Inbound::Reply { coroutine, message }));
    }
}
