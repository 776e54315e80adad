//! What the server remembers about one client.

use super::devices::{Access, File, Output};
use super::error::{Error, Result};
use super::listing::Listing;
use super::tree::{Place, View};
use super::{Peer, limits, wire};
use ninep::sansio::protocol::{IOHDRSZ, NineP, Qid, Rdata, Rmessage, SharedBuf};
use spe_sim::{Message, Region};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::atomic::Ordering;

pub(super) struct Connection {
    pub peer: Peer,
    replies: Box<dyn FnMut(Message) + Send>,
    trace: Output,
    /// The largest message, as agreed by Tversion.
    pub msize: u32,
    pub versioned: bool,
    pub fids: BTreeMap<u32, Fid>,
    /// The qid path that each unanswered tag waits on.
    pub pending: BTreeMap<u16, u64>,
    pub host_files: usize,
    pub held: Held,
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

/// Counts the bytes that the server keeps for a client.
pub(super) struct Held {
    bytes: usize,
    limit: usize,
}

impl Held {
    pub fn take(&mut self, bytes: usize) -> Result<()> {
        self.bytes =
            self.bytes.checked_add(bytes).filter(|&sum| sum <= self.limit).ok_or(Error::NO_BUFFERS)?;
        Ok(())
    }

    pub fn give_back(&mut self, bytes: usize) {
        self.bytes -= bytes;
    }
}

impl Connection {
    pub fn new(peer: Peer, replies: Box<dyn FnMut(Message) + Send>, trace: Output) -> Self {
        Self {
            replies,
            trace,
            msize: peer.max_message,
            versioned: !peer.remote,
            fids: BTreeMap::new(),
            pending: BTreeMap::new(),
            host_files: 0,
            held: Held { bytes: 0, limit: if peer.remote { limits::HELD_BYTES } else { usize::MAX } },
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
        if number == u32::MAX || self.fids.contains_key(&number) {
            return Err(Error::BAD_FID);
        }
        if self.peer.remote && self.fids.len() >= limits::FIDS {
            return Err(Error::TOO_MANY_FILES);
        }
        Ok(())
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

    pub fn send(&mut self, message: Message) {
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
