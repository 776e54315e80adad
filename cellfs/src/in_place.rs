//! The server with no SPE, thread or socket before it, as the floor for a request's cost.

use crate::Machine;
use crate::server::Peer;
use parking_lot::Mutex;
use spe_sim::service::{Message, Stamp};
use std::sync::Arc;

/// A connection to `machine`'s server that answers each 9P request on the caller's thread. It gives
/// nothing for a request that has to wait or is no 9P.
pub fn answer_in_place(machine: &Machine) -> impl FnMut(&[u8]) -> Option<Message> {
    let reply = Arc::new(Mutex::new(None));
    let (slot, server) = (reply.clone(), machine.served.server.clone());
    let (label, max_message) = ("caller".into(), machine.limits.max_message);
    let peer = Peer { label, max_message, host_devices: false, remote: false, debug: Arc::default() };
    let id = server.lock().connect(peer, Box::new(move |reply| *slot.lock() = Some(reply)));
    let server = scopeguard::guard(server, move |server| server.lock().disconnect(id));
    move |request| {
        server.lock().handle_frame(id, request, &Stamp::default()).ok()?;
        reply.lock().take()
    }
}
