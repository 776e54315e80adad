//! The PPE's 9P2000 server.
//!
//! It owns no thread and no socket: a driver hands it one request at a time, and it answers at
//! once or, for a pipe, when it can. The protocol's rules are all here; [`devices`] only keep files.

mod connection;
mod devices;
mod error;
#[cfg(any(test, fuzzing))]
mod exercise;
mod fids;
mod limits;
mod listing;
mod stat;
#[cfg(test)]
mod tests;
mod transfer;
mod tree;
pub(crate) mod wire;

#[cfg(any(test, fuzzing))]
pub use exercise::exercise;

use connection::Connection;
use devices::Output;
use error::{Error, Result};
use ninep::sansio::protocol::{Rdata, SharedBuf, Tdata};
use parking_lot::Mutex;
use spe_sim::{MemoryLimit, Message, Region, Stamp};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use tree::Tree;

/// The smallest message size in which every Rerror fits.
const MIN_MESSAGE: u32 = 64;
const NOFID: u32 = u32::MAX;

pub(crate) struct Config {
    /// Where host paths start. Without it there is no `#u`, `#U` or `#R`.
    pub root: Option<PathBuf>,
    pub memory: MemoryLimit,
    pub stdout: Box<dyn Write + Send>,
    pub stderr: Box<dyn Write + Send>,
}

/// Who is at the other end of a connection.
pub(crate) struct Peer {
    /// What the trace calls it.
    pub label: String,
    pub max_message: u32,
    /// Whether it sees `#u`, `#U` and `#R`.
    pub host_devices: bool,
    /// A remote peer has [`limits`], must start with Tversion, and is given no regions.
    pub remote: bool,
    /// Whether to print each message on standard error.
    pub debug: Arc<AtomicBool>,
}

/// Never reused, so a request that outlives its connection reaches no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ConnectionId(u64);

/// The peer sent something that is not a 9P2000 request. Close its connection.
#[derive(Debug)]
pub(crate) struct Hangup;

pub(crate) struct Server {
    tree: Tree,
    connections: Connections,
    /// The requests that wait, by their file's qid path.
    waiting: BTreeMap<u64, transfer::Queues>,
    /// How many fids have each file open, by qid path.
    open_counts: BTreeMap<u64, usize>,
    stderr: Output,
    scratch: SharedBuf,
}

#[derive(Default)]
struct Connections {
    open: BTreeMap<ConnectionId, Connection>,
    made: u64,
}

impl Connections {
    fn get(&mut self, id: ConnectionId) -> Result<&mut Connection> {
        self.open.get_mut(&id).ok_or(Error::PROTOCOL)
    }

    fn iter_mut(&mut self) -> impl Iterator<Item = &mut Connection> {
        self.open.values_mut()
    }
}

impl Server {
    pub fn new(config: Config) -> io::Result<Self> {
        let [stdout, stderr] = [config.stdout, config.stderr].map(|output| Arc::new(Mutex::new(output)));
        Ok(Self {
            tree: Tree::new(devices::all(config.root.as_deref(), &config.memory, stdout, stderr.clone())?),
            connections: Connections::default(),
            waiting: BTreeMap::new(),
            open_counts: BTreeMap::new(),
            stderr,
            scratch: SharedBuf::default(),
        })
    }

    /// Adds a client. `replies` must not block, and may be called on behalf of any connection.
    pub fn connect(&mut self, peer: Peer, replies: Box<dyn FnMut(Message) + Send>) -> ConnectionId {
        self.connections.made += 1;
        let id = ConnectionId(self.connections.made);
        self.connections.open.insert(id, Connection::new(peer, replies, self.stderr.clone()));
        id
    }

    /// Serves one whole frame.
    pub fn handle(&mut self, id: ConnectionId, request: Message) -> std::result::Result<(), Hangup> {
        self.handle_frame(id, &request.data, &request.stamp)
    }

    /// [`handle`](Self::handle) for bytes that the caller keeps.
    pub fn handle_frame(
        &mut self,
        id: ConnectionId,
        frame: &[u8],
        stamp: &Stamp,
    ) -> std::result::Result<(), Hangup> {
        let connection = self.connections.get(id).map_err(|_| Hangup)?;
        let tag =
            wire::request_tag(frame).filter(|_| frame.len() <= connection.msize as usize).ok_or(Hangup)?;
        if connection.is_traced()
            && let Ok(request) = wire::decode_request(frame, &self.scratch)
        {
            connection.trace("<- T", tag, &request.content);
        }
        let in_order = connection.versioned && !connection.pending.contains_key(&tag);
        let mut region = None;
        let result = match wire::transfer(frame) {
            Some(transfer) if in_order => match self.transfer(id, tag, transfer, stamp) {
                Ok(()) => return Ok(()),
                Err(error) => Err(error),
            },
            _ => match wire::decode_request(frame, &self.scratch).map(|request| request.content) {
                Ok(Tdata::Version { msize, version }) => self.version(id, msize, &version),
                Ok(request) if in_order => self.dispatch(id, request, stamp, &mut region),
                Ok(_) => Err(Error::PROTOCOL),
                // A name that is not UTF-8 is one user's mistake, and must not end a whole mount.
                Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(Error::INVALID),
                Err(_) => return Err(Hangup),
            },
        };
        self.connections.get(id).map_err(|_| Hangup)?.reply(tag, result, region);
        Ok(())
    }

    /// The longest frame that a client may send now.
    pub fn max_message(&mut self, id: ConnectionId) -> usize {
        self.connections.get(id).map_or(0, |connection| connection.msize as usize)
    }

    /// Drops a client's waiting requests and clunks its fids.
    pub fn disconnect(&mut self, id: ConnectionId) {
        if self.clear(id).is_ok() {
            self.connections.open.remove(&id);
        }
    }

    /// Makes empty pipes wait for a writer again, so that the machine can run once more.
    pub fn reset_pipes(&mut self) {
        self.tree.devices.iter_mut().for_each(|(_, device)| device.reset());
    }

    fn clear(&mut self, id: ConnectionId) -> Result<()> {
        self.flush_all(id)?;
        while let Some(&fid) = self.connections.get(id)?.fids.keys().next() {
            self.clunk(id, fid, false, &Stamp::default())?;
        }
        Ok(())
    }

    fn version(&mut self, id: ConnectionId, msize: u32, version: &str) -> Result<Rdata> {
        self.clear(id)?;
        let connection = self.connections.get(id)?;
        connection.versioned = false;
        connection.msize = connection.peer.max_message;
        if msize < MIN_MESSAGE {
            return Err(Error::INVALID);
        }
        connection.msize = connection.msize.min(msize);
        connection.versioned = version.split('.').next() == Some("9P2000");
        Ok(Rdata::version(connection.msize, if connection.versioned { "9P2000" } else { "unknown" }))
    }

    fn dispatch(
        &mut self,
        id: ConnectionId,
        request: Tdata,
        stamp: &Stamp,
        region: &mut Option<Region>,
    ) -> Result<Rdata> {
        match request {
            Tdata::Attach { fid, afid: NOFID, aname, .. } => self.attach(id, fid, &aname),
            Tdata::Auth { .. } => Err(Error::UNSUPPORTED),
            Tdata::Attach { .. } => Err(Error::BAD_FID),
            Tdata::Flush { old_tag } => self.flush(id, old_tag),
            Tdata::Walk { fid, new_fid, wnames } => self.walk(id, fid, new_fid, &wnames),
            Tdata::Open { fid, mode } => self.open(id, fid, mode).map(|opened| {
                *region = opened.region;
                Rdata::open(opened.qid, opened.iounit)
            }),
            Tdata::Create { fid, name, perm, mode } => {
                self.create(id, fid, &name, perm, mode).map(|opened| {
                    *region = opened.region;
                    Rdata::create(opened.qid, opened.iounit)
                })
            }
            Tdata::Clunk { fid } => self.clunk(id, fid, false, stamp).map(|()| Rdata::clunk()),
            Tdata::Remove { fid } => self.clunk(id, fid, true, stamp).map(|()| Rdata::remove()),
            Tdata::Stat { fid } => self.stat(id, fid),
            Tdata::Wstat { fid, stat, .. } => self.wstat(id, fid, &stat),
            Tdata::Version { .. } | Tdata::Read { .. } | Tdata::Write { .. } => Err(Error::PROTOCOL),
        }
    }
}
