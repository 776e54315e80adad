//! TCP and Unix sockets whose calls suspend the thread and not its worker.
//!
//! They mirror `std`'s, and work on native threads too. To read on one thread and write on another,
//! share a stream in an `Arc`: a reference to one implements `Read` and `Write`. A call that runs
//! out of time fails with [`ErrorKind::TimedOut`].

use super::blocking;
use super::{reactor::Direction, source::Source};
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::{self, Shutdown, SocketAddr, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net as unix;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// In nanoseconds; 0 is none.
#[derive(Debug, Default)]
struct Timeout(AtomicU64);

impl Timeout {
    fn set(&self, timeout: Option<Duration>) -> io::Result<()> {
        if timeout == Some(Duration::ZERO) {
            return Err(io::Error::new(
                ErrorKind::InvalidInput,
                "a timeout cannot be zero; None turns it off",
            ));
        }
        let nanoseconds = timeout.map_or(0, |timeout| timeout.as_nanos().try_into().unwrap_or(u64::MAX));
        self.0.store(nanoseconds, Ordering::Relaxed);
        Ok(())
    }

    fn get(&self) -> Option<Duration> {
        Some(Duration::from_nanos(self.0.load(Ordering::Relaxed))).filter(|timeout| !timeout.is_zero())
    }
}

/// What TCP and Unix sockets have in common.
macro_rules! sockets {
    ($std:ident, $Listener:ident, $Stream:ident, $kind:literal) => {
        #[doc = concat!("A ", $kind, " socket that accepts connections.")]
        #[derive(Debug)]
        pub struct $Listener(Source<$std::$Listener>);

        #[doc = concat!("A ", $kind, " connection.")]
        #[derive(Debug)]
        pub struct $Stream {
            source: Source<$std::$Stream>,
            read_timeout: Timeout,
            write_timeout: Timeout,
        }

        impl $Listener {
            /// Takes over a listener that was set up elsewhere, and makes it non-blocking. It keeps its backlog.
            pub fn from_std(listener: $std::$Listener) -> io::Result<Self> {
                listener.set_nonblocking(true)?;
                Ok(Self(Source::new(listener)))
            }

            /// Waits for a connection, and returns it with its peer's address.
            pub fn accept(&self) -> io::Result<($Stream, $std::SocketAddr)> {
                let (stream, address) = self.0.retry(Direction::Read, None, $std::$Listener::accept)?;
                Ok(($Stream::from_std(stream)?, address))
            }

            /// The address that it listens on.
            pub fn local_addr(&self) -> io::Result<$std::SocketAddr> {
                self.0.socket.local_addr()
            }
        }

        impl $Stream {
            /// Takes over a stream that was set up elsewhere, and makes it non-blocking.
            pub fn from_std(stream: $std::$Stream) -> io::Result<Self> {
                stream.set_nonblocking(true)?;
                let (read_timeout, write_timeout) = Default::default();
                Ok(Self { source: Source::new(stream), read_timeout, write_timeout })
            }

            /// How long each read may wait. `None` is for ever, and zero is an error.
            pub fn set_read_timeout(&self, timeout: Option<Duration>) -> io::Result<()> {
                self.read_timeout.set(timeout)
            }

            /// How long each write may wait. `None` is for ever, and zero is an error.
            pub fn set_write_timeout(&self, timeout: Option<Duration>) -> io::Result<()> {
                self.write_timeout.set(timeout)
            }

            /// Closes one direction or both, which also ends other threads' waits on them.
            pub fn shutdown(&self, how: Shutdown) -> io::Result<()> {
                self.source.socket.shutdown(how)
            }

            /// The address of this end.
            pub fn local_addr(&self) -> io::Result<$std::SocketAddr> {
                self.source.socket.local_addr()
            }

            /// The address of the other end.
            pub fn peer_addr(&self) -> io::Result<$std::SocketAddr> {
                self.source.socket.peer_addr()
            }
        }

        impl Read for &$Stream {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                self.source.retry(Direction::Read, self.read_timeout.get(), |mut socket| socket.read(buffer))
            }
        }

        impl Write for &$Stream {
            fn write(&mut self, data: &[u8]) -> io::Result<usize> {
                self.source.retry(Direction::Write, self.write_timeout.get(), |mut socket| socket.write(data))
            }

            fn write_vectored(&mut self, data: &[IoSlice<'_>]) -> io::Result<usize> {
                let timeout = self.write_timeout.get();
                self.source.retry(Direction::Write, timeout, |mut socket| socket.write_vectored(data))
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        impl Read for $Stream {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                (&*self).read(buffer)
            }
        }

        impl Write for $Stream {
            fn write(&mut self, data: &[u8]) -> io::Result<usize> {
                (&*self).write(data)
            }

            fn write_vectored(&mut self, data: &[IoSlice<'_>]) -> io::Result<usize> {
                (&*self).write_vectored(data)
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        impl AsFd for $Listener {
            fn as_fd(&self) -> BorrowedFd<'_> {
                self.0.socket.as_fd()
            }
        }

        impl AsFd for $Stream {
            fn as_fd(&self) -> BorrowedFd<'_> {
                self.source.socket.as_fd()
            }
        }
    };
}

sockets!(net, TcpListener, TcpStream, "TCP");
sockets!(unix, UnixListener, UnixStream, "Unix");

/// `std` asks for a backlog of 128, and a client that finds it full waits a second before it tries again.
fn with_longest_backlog<L: AsFd>(listener: L) -> io::Result<L> {
    // The system cuts this down to its own limit.
    socket2::SockRef::from(&listener).listen(i32::MAX)?;
    Ok(listener)
}

impl TcpListener {
    /// Listens on `address`, with the longest backlog that the system allows. Looking up a host name holds up
    /// the worker.
    pub fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        Self::from_std(with_longest_backlog(net::TcpListener::bind(address)?)?)
    }
}

impl TcpStream {
    /// Connects to the first of the addresses that answers. Looking up a host name holds up the
    /// worker, so do that first, in [`blocking`].
    pub fn connect(address: impl ToSocketAddrs) -> io::Result<Self> {
        let mut result = Err(io::Error::new(ErrorKind::InvalidInput, "the name has no address"));
        for address in address.to_socket_addrs()? {
            result = result.or_else(|_| Self::connect_within(address, None));
        }
        result
    }

    /// Connects to `address`, or gives up after `timeout`.
    pub fn connect_timeout(address: &SocketAddr, timeout: Duration) -> io::Result<Self> {
        Self::connect_within(*address, Some(timeout))
    }

    fn connect_within(address: SocketAddr, timeout: Option<Duration>) -> io::Result<Self> {
        let stream = Self::from_std(mio::net::TcpStream::connect(address)?.into())?;
        stream.source.retry(Direction::Write, timeout, |socket| match socket.peer_addr() {
            Ok(_) => Ok(()),
            Err(error) if error.kind() == ErrorKind::NotConnected => {
                Err(socket.take_error()?.unwrap_or_else(|| ErrorKind::WouldBlock.into()))
            }
            Err(error) => Err(socket.take_error()?.unwrap_or(error)),
        })?;
        Ok(stream)
    }

    /// Whether small writes are sent at once (`TCP_NODELAY`).
    pub fn set_nodelay(&self, nodelay: bool) -> io::Result<()> {
        self.source.socket.set_nodelay(nodelay)
    }
}

impl UnixListener {
    /// Listens on a new socket file at `path`, with the longest backlog that the system allows.
    pub fn bind(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::from_std(with_longest_backlog(unix::UnixListener::bind(path)?)?)
    }
}

impl UnixStream {
    /// Connects to the socket file at `path`.
    pub fn connect(path: impl AsRef<Path>) -> io::Result<Self> {
        // No event tells when a listener's full queue has room, so this cannot be multiplexed.
        let path = path.as_ref().to_owned();
        Self::from_std(blocking(move || unix::UnixStream::connect(path))?)
    }

    /// Two streams that are connected to each other.
    pub fn pair() -> io::Result<(Self, Self)> {
        let (one, other) = unix::UnixStream::pair()?;
        Ok((Self::from_std(one)?, Self::from_std(other)?))
    }
}
