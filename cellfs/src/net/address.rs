//! Turns `HOST:PORT` or `unix:PATH` into a listening socket.

use crate::{Error, ErrorKind, Result};
use cor_backends::mn::net::{TcpListener, UnixListener};
use socket2::{Domain, SockAddr, Type};
use std::fs::{self, Permissions};
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// How many clients may wait to be accepted. The system cuts this down to its own limit.
const BACKLOG: i32 = i32::MAX;

pub(crate) enum Socket {
    Tcp(TcpListener),
    Unix(UnixListener),
}

/// Where a socket listens. Dropping it removes a Unix socket's file.
#[derive(Debug)]
pub(crate) struct BoundAddress {
    /// As a client would write it, with the real port.
    pub address: String,
    /// The socket's file, and its inode in case another has taken the name since.
    file: Option<(PathBuf, u64)>,
}

impl Drop for BoundAddress {
    fn drop(&mut self) {
        if let Some((path, inode)) = &self.file
            && fs::symlink_metadata(path)
                .is_ok_and(|file| file.ino() == *inode && file.file_type().is_socket())
        {
            let _ = fs::remove_file(path);
        }
    }
}

impl Socket {
    pub fn bind(address: &str, allow_remote: bool) -> Result<(Self, BoundAddress)> {
        let bound = match address.strip_prefix("unix:") {
            Some(path) => bind_unix(Path::new(path)),
            None => resolve(address, allow_remote).and_then(|addresses| Ok(bind_tcp(&addresses)?)),
        };
        bound.map_err(|error| error.context(format_args!("listen on {address:?}")))
    }
}

fn resolve(address: &str, allow_remote: bool) -> Result<Vec<SocketAddr>> {
    let addresses: Vec<_> = address.to_socket_addrs().map(Iterator::collect).map_err(|error| {
        let expected = "expected HOST:PORT or unix:PATH, such as 127.0.0.1:5640 or unix:cellfs.sock";
        Error::new(ErrorKind::Config, format!("{error}; {expected}"))
    })?;
    if !allow_remote && addresses.iter().any(|address| !address.ip().to_canonical().is_loopback()) {
        let why = "that is not a loopback address, and there is no authentication: anybody who can reach it \
                   could read and change every file served. If that is what you want, add --allow-remote \
                   (in Rust, call Machine::listen_remote)";
        return Err(Error::new(ErrorKind::Config, why));
    }
    Ok(addresses)
}

fn bind_tcp(addresses: &[SocketAddr]) -> io::Result<(Socket, BoundAddress)> {
    let listener = TcpListener::bind(addresses)?;
    let address = listener.local_addr()?.to_string();
    Ok((Socket::Tcp(listener), BoundAddress { address, file: None }))
}

fn bind_unix(path: &Path) -> Result<(Socket, BoundAddress)> {
    // A path that starts with a NUL would name an abstract socket, which has no permissions.
    let usable = path.as_os_str().as_encoded_bytes().first().is_some_and(|&byte| byte != 0);
    let name = SockAddr::unix(path).ok().filter(|_| usable).ok_or_else(|| {
        Error::new(ErrorKind::Config, "a Unix socket needs a path of 1 to about 100 bytes after unix:")
    })?;
    if is_abandoned(path, &name) {
        fs::remove_file(path)?;
    }
    let socket = socket2::Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.bind(&name).map_err(|error| match error.kind() {
        io::ErrorKind::AddrInUse => {
            io::Error::new(error.kind(), "a file or a running server has that path; choose another")
        }
        _ => error,
    })?;
    let file = Some((std::path::absolute(path)?, fs::symlink_metadata(path)?.ino()));
    let bound = BoundAddress { address: format!("unix:{}", path.display()), file };
    // Nobody can connect before `listen`, so the socket is never open to others.
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    socket.listen(BACKLOG)?;
    Ok((Socket::Unix(UnixListener::from_std(OwnedFd::from(socket).into())?), bound))
}

/// Whether `path` is a socket that a killed server left behind.
fn is_abandoned(path: &Path, name: &SockAddr) -> bool {
    let connect = || {
        let probe = socket2::Socket::new(Domain::UNIX, Type::STREAM, None)?;
        probe.set_nonblocking(true)?;
        probe.connect(name)
    };
    fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket())
        && connect().is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
}

#[test]
fn only_loopback_needs_no_flag() {
    for address in ["127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "[::ffff:127.0.0.1]:1"] {
        assert!(resolve(address, false).is_ok(), "{address}");
    }
    for address in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
        assert!(resolve(address, false).is_err() && resolve(address, true).is_ok(), "{address}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_burst_of_clients_can_wait_to_be_accepted() {
    let system_limit = fs::read_to_string("/proc/sys/net/core/somaxconn").unwrap().trim().parse().unwrap();
    let (_never_accepting, bound) = Socket::bind("127.0.0.1:0", false).unwrap();
    let address = bound.address.parse().unwrap();
    for _ in 0..600.min(system_limit) {
        std::net::TcpStream::connect_timeout(&address, std::time::Duration::from_secs(20)).unwrap();
    }
}
