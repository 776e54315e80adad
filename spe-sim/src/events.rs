//! What can happen on a core. A core emits these without knowing who listens.

use crate::parts::memory::Region;
use crate::parts::sources::Sources;
use crate::parts::transfer::Transfer;
pub use crate::words::Access;
use crate::words::{CallSite, Fault, Footprint, HotSpot, Party, Report, Stamp, Time, Wait};
use std::ops::Range;
use std::sync::Arc;

/// Times are virtual under the timed driver, and the wall's otherwise.
pub(crate) enum Event<'a> {
    /// A coroutine was made, and the core now has `alive` of them.
    Spawned { alive: usize },
    /// A coroutine ended, having used `host_stack` bytes of its stack.
    Ended { host_stack: usize },
    /// The core changed to a coroutine.
    Switched,
    /// A coroutine had the core.
    Ran { who: &'a Party, time: Range<Time> },
    /// A coroutine's wait is over.
    Waited { who: &'a Party, wait: &'a Wait, time: Range<Time> },
    /// A request went to the PPE.
    Requested,
    /// A transfer is in flight. It comes with its buffer's bytes if the program can still reach them.
    Issued { transfer: &'a Arc<Transfer>, bytes: Option<&'a [u8]> },
    /// The MFC has moved a transfer's data. The program does not know that yet.
    Landed { transfer: &'a Transfer, time: Time },
    /// The program has learnt that a transfer is over. `now` is what its core knows by then.
    Finished { transfer: &'a Arc<Transfer>, bytes: Option<&'a [u8]>, now: &'a Stamp },
    /// A flag has landed, which proves to whoever sees it that `transfer` is over. `now` is the flag's stamp.
    Published { transfer: &'a Arc<Transfer>, now: &'a Stamp },
    /// The MFC moved `bytes` in so many `transfers`.
    Moved { transfers: usize, bytes: usize },
    /// The PPE's service moved `bytes`, to or from `misaligned` if only that kept the MFC from doing it.
    Relayed { bytes: usize, misaligned: Option<&'a Arc<str>> },
    /// A coroutine used main memory in one step, with no transfer in flight.
    Accessed { who: &'a Party, region: &'a Region, bytes: Range<u64>, access: Access, now: &'a Stamp },
    /// The program's own code loaded or stored these host addresses, which are in its local store.
    Touched { who: &'a Party, addresses: Range<usize>, access: Access },
    /// The local store holds more than it ever did.
    Filled { bytes: usize },
    /// A service has found a fault.
    Reported(&'a Fault),
    /// Something rare that the report should have, whoever else listens.
    Noted(&'a Note),
}

#[derive(Clone)]
pub(crate) enum Note {
    Advice(String, CallSite),
    /// A sort of fault that a service looks for.
    Checked(String),
    NotChecked(String),
    /// The program needs more than its local store.
    Overflow(Party, Footprint),
    Counted(Vec<HotSpot>),
}

/// Reads the events of one core, and never changes the run.
pub(crate) trait Observer: Send {
    fn observe(&mut self, event: &Event<'_>);

    /// Adds what it has seen to the report, once the run is over.
    fn conclude(&mut self, report: &mut Report, sources: &Sources);
}
