//! The PPE's 9P2000 server.
//!
//! It owns no thread and no socket: a driver hands it one request at a time, and it answers at
//! once or, for a pipe, when it can. The protocol's rules are all here; [`devices`] only keep files.

mod connection;
mod devices;
#[cfg(any(test, fuzzing))]
mod exercise;
mod fids;
mod limits;
mod listing;
mod stat;
#[cfg(test)]
mod tests;
mod tree;
mod waiting;

pub(crate) use connection::{ConnectionId, Peer};
#[cfg(any(test, fuzzing))]
pub use exercise::exercise;

use crate::protocol::error::{Error, Result};
use crate::protocol::{MIN_MESSAGE, NO_FID, VERSION, wire};
use connection::{Connection, Connections};
use devices::Output;
use ninep::sansio::protocol::{Rdata, SharedBuf, Tdata};
use parking_lot::Mutex;
use spe_sim::service::{Message, Stamp};
use spe_sim::{MemoryLimit, Region};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use tree::Tree;
use waiting::Waiting;

pub(crate) struct Config {
    /// Where host paths start. Without it there is no `#u`, `#U` or `#R`.
    pub root: Option<PathBuf>,
    pub memory: MemoryLimit,
    /// Whether remote peers are mounts: their renames replace, and they remove nothing through a link.
    pub for_mount: bool,
    pub stdout: Box<dyn Write + Send>,
    pub stderr: Box<dyn Write + Send>,
}

/// The peer sent something that is not a 9P2000 request. Close its connection.
#[derive(Debug)]
pub(crate) struct Hangup;

pub(crate) struct Server {
    tree: Tree,
    connections: Connections,
    waiting: Waiting,
    for_mount: bool,
    stderr: Output,
    scratch: SharedBuf,
}

impl Server {
    pub fn new(config: Config) -> io::Result<Self> {
        let [stdout, stderr] = [config.stdout, config.stderr].map(|output| Arc::new(Mutex::new(output)));
        Ok(Self {
            tree: Tree::new(devices::all(config.root.as_deref(), &config.memory, stdout, stderr.clone())?),
            connections: Connections::default(),
            waiting: Waiting::default(),
            for_mount: config.for_mount,
            stderr,
            scratch: SharedBuf::default(),
        })
    }

    /// Adds a client. `replies` must not block, and may be called on behalf of any connection.
    pub fn connect(&mut self, peer: Peer, replies: Box<dyn FnMut(Message) + Send>) -> ConnectionId {
        let is_mount = self.for_mount && peer.remote;
        self.connections.add(Connection::new(peer, is_mount, replies, self.stderr.clone()))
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
            Some(transfer) if in_order => {
                match self.waiting.transfer(&mut self.connections, &self.tree, id, tag, transfer, stamp) {
                    Ok(()) => return Ok(()),
                    Err(error) => Err(error),
                }
            }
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
            self.connections.remove(id);
        }
    }

    /// Makes empty pipes wait for a writer again, so that the machine can run once more.
    pub fn reset_pipes(&mut self) {
        self.tree.devices.iter_mut().for_each(|(_, device)| device.reset());
    }

    fn clear(&mut self, id: ConnectionId) -> Result<()> {
        self.waiting.flush(&mut self.connections, &self.tree, id, 0..=u16::MAX)?;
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
        connection.versioned = version.split('.').next() == Some(VERSION);
        Ok(Rdata::version(connection.msize, if connection.versioned { VERSION } else { "unknown" }))
    }

    fn dispatch(
        &mut self,
        id: ConnectionId,
        request: Tdata,
        stamp: &Stamp,
        region: &mut Option<Region>,
    ) -> Result<Rdata> {
        let (tree, client) = (&mut self.tree, self.connections.get(id)?);
        match request {
            Tdata::Attach { fid, afid: NO_FID, aname, .. } => fids::attach(tree, client, fid, &aname),
            Tdata::Auth { .. } => Err(Error::UNSUPPORTED),
            Tdata::Attach { .. } => Err(Error::BAD_FID),
            Tdata::Flush { old_tag } => self
                .waiting
                .flush(&mut self.connections, tree, id, old_tag..=old_tag)
                .map(|()| Rdata::flush()),
            Tdata::Walk { fid, new_fid, wnames } => fids::walk(tree, client, fid, new_fid, &wnames),
            Tdata::Open { fid, mode } => fids::open(tree, client, fid, mode).map(|opened| {
                *region = opened.region;
                Rdata::open(opened.qid, opened.iounit)
            }),
            Tdata::Create { fid, name, perm, mode } => fids::create(tree, client, fid, &name, perm, mode)
                .map(|opened| {
                    *region = opened.region;
                    Rdata::create(opened.qid, opened.iounit)
                }),
            Tdata::Clunk { fid } => self.clunk(id, fid, false, stamp).map(|()| Rdata::clunk()),
            Tdata::Remove { fid } => self.clunk(id, fid, true, stamp).map(|()| Rdata::remove()),
            Tdata::Stat { fid } => stat::stat(tree, client.fid(fid)?),
            Tdata::Wstat { fid, stat, .. } => {
                // A pipe that is replaced ends, for those who wait on it.
                if let Some(replaced) = stat::wstat(tree, &mut self.connections, id, fid, &stat)? {
                    self.waiting.wake(&mut self.connections, tree, replaced);
                }
                Ok(Rdata::wstat())
            }
            Tdata::Version { .. } | Tdata::Read { .. } | Tdata::Write { .. } => Err(Error::PROTOCOL),
        }
    }

    /// Closing a pipe's end, or removing the pipe, can end other clients' waits.
    fn clunk(&mut self, id: ConnectionId, fid: u32, remove: bool, stamp: &Stamp) -> Result<()> {
        let file = self.connections.get(id)?.fid(fid)?.qid.path;
        self.waiting.fail(&mut self.connections, id, fid, file)?;
        let clunked = fids::clunk(&mut self.tree, self.connections.get(id)?, fid, remove, stamp);
        self.waiting.wake(&mut self.connections, &self.tree, file);
        clunked
    }
}
