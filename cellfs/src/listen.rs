//! Serves a machine's files to 9P clients outside it.

use crate::net::{BoundAddress, Endpoint, Socket};
use crate::{Machine, Result};
use cor_backends::mn::Runtime;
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

impl Machine {
    /// Serves the machine's files at `address`, which is `HOST:PORT` on loopback or `unix:PATH`.
    ///
    /// There is no authentication, so clients see the host devices only if the builder was given a
    /// [`root`](crate::Builder::root), and only its owner can use a Unix socket. A run that starts while
    /// a listener lives may wait on a pipe for ever without that being a deadlock.
    ///
    /// ```
    /// let machine = cellfs::Machine::builder().build()?;
    /// machine.write("#r/greeting", b"hello")?;
    /// let listener = machine.listen("127.0.0.1:0")?;
    ///
    /// let client = ninep::sync::client::Client::new_tcp("me", listener.address(), "r").unwrap();
    /// assert_eq!(client.read_str("greeting").unwrap(), "hello");
    /// # Ok::<(), cellfs::Error>(())
    /// ```
    pub fn listen(&self, address: &str) -> Result<Listener> {
        Listener::new(self, address, false)
    }

    /// As [`listen`](Self::listen), on any address. Whoever can reach it can read and change every file served.
    pub fn listen_remote(&self, address: &str) -> Result<Listener> {
        Listener::new(self, address, true)
    }
}

impl Listener {
    fn new(machine: &Machine, address: &str, allow_remote: bool) -> Result<Self> {
        let (socket, bound) = Socket::bind(address, allow_remote)?;
        let endpoint = Endpoint::new(machine.server.clone(), machine.root_given, machine.debug);
        let runtime = endpoint.clone().serve(socket)?;
        let listeners = machine.listeners.clone();
        listeners.fetch_add(1, Ordering::SeqCst);
        Ok(Self { bound, endpoint, quiet: Duration::from_millis(50), listeners, _runtime: runtime })
    }

    /// The listener of `--listen`. The process ends with the run, so its clients get time to fetch the answer.
    pub(crate) fn for_run(machine: &Machine, address: &str, allow_remote: bool) -> Result<Self> {
        let mut listener = Self::new(machine, address, allow_remote)?;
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
