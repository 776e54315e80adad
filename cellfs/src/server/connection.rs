//! What the server remembers about one client.

use super::devices::{Access, File, Output};
use super::limits::{self, HeldBytes};
use super::listing::Listing;
use super::tree::{Place, Tree, View};
use crate::protocol::NO_FID;
use crate::protocol::error::{Error, Result};
use crate::protocol::wire::{self, Transfer};
use ninep::sansio::protocol::{IOHDRSZ, NineP, Qid, Rdata, Rmessage, SharedBuf};
use spe_sim::Region;
use spe_sim::service::{Message, Stamp};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;

/// A reply's buffer starts no larger than this, since the file may have little to give.
const FIRST_CAPACITY: usize = 1024;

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

#[derive(Default)]
pub(super) struct Connections {
    open: BTreeMap<ConnectionId, Connection>,
    made: u64,
}

impl Connections {
    pub fn add(&mut self, connection: Connection) -> ConnectionId {
        self.made += 1;
        self.open.insert(ConnectionId(self.made), connection);
        ConnectionId(self.made)
    }

    pub fn remove(&mut self, id: ConnectionId) {
        self.open.remove(&id);
    }

    pub fn get(&mut self, id: ConnectionId) -> Result<&mut Connection> {
        self.open.get_mut(&id).ok_or(Error::PROTOCOL)
    }

    /// The fids of every client.
    pub fn fids(&mut self) -> impl Iterator<Item = &mut Fid> {
        self.open.values_mut().flat_map(|connection| connection.fids.values_mut())
    }
}

pub(super) struct Connection {
    pub peer: Peer,
    /// Whether the client is taken for a mount, whose users expect POSIX's rules where 9P has others.
    pub is_mount: bool,
    replies: Box<dyn FnMut(Message) + Send>,
    trace: Output,
    /// The largest message, as agreed by Tversion.
    pub msize: u32,
    pub versioned: bool,
    pub fids: BTreeMap<u32, Fid>,
    /// The qid path that each unanswered tag waits on.
    pub pending: BTreeMap<u16, u64>,
    pub host_files: usize,
    pub held: HeldBytes,
}

/// A client's handle on a file.
pub(super) struct Fid {
    pub place: Place,
    pub view: View,
    pub qid: Qid,
    pub state: State,
}

pub(super) enum State {
    Walked,
    Directory(Listing),
    File { file: Box<dyn File>, access: Access, remove_on_close: bool },
}

impl Connection {
    pub fn new(peer: Peer, is_mount: bool, replies: Box<dyn FnMut(Message) + Send>, trace: Output) -> Self {
        Self {
            is_mount,
            replies,
            trace,
            msize: peer.max_message,
            versioned: !peer.remote,
            fids: BTreeMap::new(),
            pending: BTreeMap::new(),
            host_files: 0,
            held: HeldBytes::new(peer.remote),
            peer,
        }
    }

    /// The most data that one read or write is sure to carry.
    pub fn iounit(&self) -> u32 {
        self.msize.saturating_sub(IOHDRSZ)
    }

    pub fn fid(&mut self, number: u32) -> Result<&mut Fid> {
        self.fids.get_mut(&number).ok_or(Error::BAD_FID)
    }

    /// A fid that has not been opened.
    pub fn walked_fid(&mut self, number: u32) -> Result<&mut Fid> {
        self.fids.get_mut(&number).filter(|fid| matches!(fid.state, State::Walked)).ok_or(Error::BAD_FID)
    }

    /// Checks that the client may start to use `number`.
    pub fn check_new_fid(&self, number: u32) -> Result<()> {
        if number == NO_FID || self.fids.contains_key(&number) {
            return Err(Error::BAD_FID);
        }
        if self.peer.remote && self.fids.len() >= limits::FIDS {
            return Err(Error::TOO_MANY_FILES);
        }
        Ok(())
    }

    /// Carries out a transfer and answers it, unless it has to wait.
    pub fn attempt(&mut self, tree: &Tree, tag: u16, transfer: &Transfer, stamp: &Stamp) -> Poll<()> {
        let outcome = match transfer.data {
            None => self.read(tree, tag, transfer),
            Some(data) => self.write(tag, transfer, data, stamp),
        };
        outcome.unwrap_or_else(|error| {
            self.reply(tag, Err(error), None);
            Poll::Ready(())
        })
    }

    fn read(&mut self, tree: &Tree, tag: u16, transfer: &Transfer) -> Result<Poll<()>> {
        let count = transfer.count.min(self.iounit()) as usize;
        let fid = self.fids.get_mut(&transfer.fid).ok_or(Error::BAD_FID)?;
        let mut frame = Vec::with_capacity(wire::RREAD_HEADER + count.min(FIRST_CAPACITY));
        frame.resize(wire::RREAD_HEADER, 0);
        let outcome = match &mut fid.state {
            State::File { file, access, .. } if access.read => {
                file.read(transfer.offset, count, &mut frame)?
            }
            State::Directory(listing) => {
                listing.seek(transfer.offset, &mut self.held, || tree.list(&fid.place, fid.view))?;
                listing.read(tree, (&fid.place, fid.view), count, &mut frame)?;
                if listing.is_finished() {
                    listing.clear(&mut self.held);
                }
                Poll::Ready(Stamp::default())
            }
            _ => return Err(Error::BAD_FID),
        };
        Ok(outcome.map(|stamp| {
            let mut message = Message::new(wire::finish_rread(tag, frame));
            message.stamp = stamp;
            self.send(message);
        }))
    }

    fn write(&mut self, tag: u16, transfer: &Transfer, data: &[u8], stamp: &Stamp) -> Result<Poll<()>> {
        let outcome = match &mut self.fid(transfer.fid)?.state {
            State::File { file, access, .. } if access.write => file.write(transfer.offset, data, stamp)?,
            State::Directory(_) => return Err(Error::IS_DIRECTORY),
            _ => return Err(Error::BAD_FID),
        };
        Ok(outcome.map(|()| self.reply(tag, Ok(Rdata::write(transfer.count)), None)))
    }

    pub fn reply(&mut self, tag: u16, result: Result<Rdata>, region: Option<Region>) {
        let reply = Rmessage::new(tag, result.unwrap_or_else(|error| Rdata::error(error.0)));
        let fits = reply.n_bytes() <= self.msize as usize || matches!(reply.content, Rdata::Error { .. });
        match wire::encode(&reply) {
            Ok(frame) if fits => {
                let mut message = Message::new(frame);
                message.region = region;
                self.send(message);
            }
            _ => self.reply(tag, Err(Error::MESSAGE_TOO_LONG), None),
        }
    }

    fn send(&mut self, message: Message) {
        if self.is_traced()
            && let Ok(reply) = wire::decode_reply(&message.data, &SharedBuf::default())
        {
            self.trace("-> R", reply.tag, &reply.content);
        }
        (self.replies)(message);
    }

    pub fn is_traced(&self) -> bool {
        self.peer.debug.load(Ordering::Relaxed)
    }

    /// Prints a message as one line, such as `spe 0 <- Tclunk tag 1 { fid: 2 }`.
    #[cold]
    pub fn trace(&self, direction: &str, tag: u16, content: &dyn Debug) {
        // `Debug` escapes the control characters in names.
        let content = format!("{content:?}");
        let (kind, fields) = content.split_at(content.find(' ').unwrap_or(content.len()));
        let (label, kind) = (self.peer.label.escape_debug(), kind.to_lowercase());
        let line = format!("{label} {direction}{kind} tag {tag}{fields}\n");
        // A trace that cannot be printed must not fail the request.
        let _ = self.trace.lock().write_all(line.as_bytes());
    }
}
