//! Serves a machine's files to 9P clients outside it.

use crate::Result;
use crate::net::{BoundAddress, Endpoint, Options, Socket};
use crate::server::Server;
use cor_backends::mn::Runtime;
use parking_lot::Mutex;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// A socket on which 9P2000 clients reach a machine's files.
///
/// Dropping it sends the replies that are ready, hangs up on the clients and removes a Unix socket's file.
#[must_use = "the socket closes when this is dropped"]
pub struct Listener {
    bound: BoundAddress,
    endpoint: Arc<Endpoint>,
    /// When it is dropped, how long a pause shows that the clients are done.
    quiet: Duration,
    listeners: Arc<AtomicUsize>,
    _runtime: Runtime,
}

/// How a machine treats the clients of its listeners.
pub(crate) struct Listening {
    pub for_mount: bool,
    pub polling: bool,
}

impl Default for Listening {
    fn default() -> Self {
        Self { for_mount: false, polling: true }
    }
}

/// A machine's server, as its listeners see it.
pub(crate) struct Served {
    pub server: Arc<Mutex<Server>>,
    /// Whether the machine was given a root, without which clients see no host files.
    pub root_given: bool,
    pub debug: bool,
    pub polling: bool,
    /// How many sockets serve it. While any does, waiting on a pipe is no deadlock.
    pub listeners: Arc<AtomicUsize>,
}

impl Listener {
    pub(crate) fn new(served: &Served, address: &str, allow_remote: bool) -> Result<Self> {
        let (socket, bound) = Socket::bind(address, allow_remote)?;
        let options =
            Options { host_devices: served.root_given, debug: served.debug, polling: served.polling };
        let endpoint = Endpoint::new(served.server.clone(), options);
        let runtime = endpoint.clone().serve(socket)?;
        let listeners = served.listeners.clone();
        listeners.fetch_add(1, Ordering::SeqCst);
        Ok(Self { bound, endpoint, quiet: Duration::from_millis(50), listeners, _runtime: runtime })
    }

    /// The listener of `--listen`. The process ends with the run, so its clients get time to fetch the answer.
    pub(crate) fn for_run(served: &Served, address: &str, allow_remote: bool) -> Result<Self> {
        let mut listener = Self::new(served, address, allow_remote)?;
        listener.quiet = Duration::from_secs(2);
        eprintln!("Listening on {}", listener.address());
        Ok(listener)
    }

    /// The address, with the real port if 0 was asked for.
    pub fn address(&self) -> &str {
        &self.bound.address
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.listeners.fetch_sub(1, Ordering::SeqCst);
        self.endpoint.linger(self.quiet);
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Listener").field(&self.address()).finish()
    }
}
