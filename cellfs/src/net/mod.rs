//! 9P over sockets, on M:N threads and the same server that the SPEs use.

mod address;
mod client_socket;
mod polling;

pub(crate) use address::{BoundAddress, Socket};

use crate::server::{Peer, Server};
use client_socket::Stream;
use cor_backends::mn::{self, Runtime};
use parking_lot::Mutex;
use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const MAX_CONNECTIONS: usize = 256;
const MAX_MESSAGE: u32 = 256 * 1024;
/// Requests take turns at the server's lock, so more workers would only wait for it.
const MAX_WORKERS: usize = 4;

/// How a socket serves its clients.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// Whether they see `u`, `U` and `R`.
    pub host_devices: bool,
    pub debug: bool,
    /// Whether to stay awake for a quick client's next request.
    pub polling: bool,
}

/// The server as one listening socket offers it. That socket's threads share this.
pub(crate) struct Endpoint {
    server: Arc<Mutex<Server>>,
    options: Options,
    connections: AtomicUsize,
    /// Counts the batches of replies that have gone to clients.
    activity: AtomicUsize,
}

/// Counts as one of the endpoint's connections, until it is dropped.
struct ConnectionSlot {
    endpoint: Arc<Endpoint>,
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        self.endpoint.connections.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Endpoint {
    pub fn new(server: Arc<Mutex<Server>>, options: Options) -> Arc<Self> {
        let (connections, activity) = Default::default();
        Arc::new(Self { server, options, connections, activity })
    }

    /// Serves `socket` until the runtime is dropped.
    pub fn serve(self: Arc<Self>, socket: Socket) -> io::Result<Runtime> {
        let runtime =
            Runtime::new(std::thread::available_parallelism().map_or(1, usize::from).min(MAX_WORKERS))?;
        match socket {
            Socket::Tcp(listener) => runtime.spawn(move || self.accept(|| Ok(listener.accept()?.0))),
            Socket::Unix(listener) => runtime.spawn(move || self.accept(|| Ok(listener.accept()?.0))),
        };
        Ok(runtime)
    }

    fn accept<S: Stream>(self: Arc<Self>, next: impl Fn() -> io::Result<S>)
    where
        for<'a> &'a S: Read + Write,
    {
        for number in 1u64.. {
            match next() {
                Ok(stream) if self.connections.load(Ordering::Relaxed) < MAX_CONNECTIONS => {
                    self.connections.fetch_add(1, Ordering::Relaxed);
                    let slot = ConnectionSlot { endpoint: self.clone() };
                    let peer = Peer {
                        label: format!("client {number}"),
                        max_message: MAX_MESSAGE,
                        host_devices: self.options.host_devices,
                        remote: true,
                        debug: Arc::new(self.options.debug.into()),
                    };
                    mn::spawn(move || client_socket::serve(slot, peer, stream));
                }
                Ok(_one_too_many) => {}
                // Most likely there are no descriptors left, until somebody hangs up.
                Err(_) => mn::sleep(Duration::from_millis(10)),
            }
        }
    }

    /// Waits until the clients have all left or have been `quiet` that long, but never for more
    /// than three times as long.
    pub fn linger(&self, quiet: Duration) {
        let began = Instant::now();
        let mut last = (self.activity.load(Ordering::Relaxed), began);
        while self.connections.load(Ordering::Relaxed) > 0
            && last.1.elapsed() < quiet
            && began.elapsed() < 3 * quiet
        {
            std::thread::sleep(Duration::from_millis(5));
            let activity = self.activity.load(Ordering::Relaxed);
            if activity != last.0 {
                last = (activity, Instant::now());
            }
        }
    }
}
