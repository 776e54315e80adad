//! How a 9P message gets to the server, and its reply back.

use super::{Session, errors, io_error};
use crate::protocol::{NO_TAG, wire};
use crate::{Error, Region, Result};
use bytes::{Buf, Bytes};
use ninep::sansio::protocol::{NineP, Rdata, Tdata, Tmessage};
use spe_sim::service::{Caller, Message, Stamp};
use std::io;
use std::sync::Arc;

/// A request's tag is its coroutine's number. Tags from here on are of requests that nobody waits for.
const UNAWAITED: u16 = 0x8000;

/// The operation that a message is part of, for errors, traces and the list in a deadlock.
#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub operation: &'static str,
    pub path: &'a Arc<str>,
}

pub(crate) type Reply = (Rdata, Option<Region>);

pub(crate) trait Transport {
    /// The core that the caller runs on, if it is not the host.
    fn caller(&self) -> Option<Caller<'_>>;
    fn send(&self, request: Message);
    fn receive(&self, call: Call<'_>) -> Result<Message>;

    /// What a request carries for the checker. Only pipes give order.
    fn stamp(&self, is_pipe: bool) -> Stamp {
        self.caller().filter(|_| is_pipe).map(Caller::release).unwrap_or_default()
    }

    /// A coroutine that is unwinding cannot suspend.
    fn can_wait(&self) -> bool {
        self.caller().is_none() || !std::thread::panicking()
    }
}

impl Transport for Caller<'_> {
    fn caller(&self) -> Option<Caller<'_>> {
        Some(*self)
    }

    fn send(&self, request: Message) {
        Caller::send(*self, request);
    }

    fn receive(&self, call: Call<'_>) -> Result<Message> {
        Caller::receive(*self, call.operation, call.path)
    }
}

/// Whether anybody waits for the reply with this tag.
pub(crate) fn waits_for(tag: u16) -> bool {
    tag < UNAWAITED || tag == NO_TAG
}

/// Hands `handle` each 9P message in `request`. There are several when nothing may come between them.
pub(crate) fn split_frames(mut request: Message, mut handle: impl FnMut(Message)) {
    while let Some(size) = wire::frame_size(&request.data)
        && (wire::HEADER..request.data.len()).contains(&size)
    {
        handle(Message::new(request.data.split_to(size)));
    }
    handle(request);
}

pub(super) fn unexpected(reply: &Rdata) -> Error {
    io_error(io::ErrorKind::InvalidData, format!("unexpected reply {reply:?}"))
}

impl Session {
    fn encode(&self, tag: u16, request: Tdata) -> Result<Bytes> {
        let message = Tmessage::new(tag, request);
        let most = self.limits.max_message;
        let too_long = || {
            let why = format!(
                "a name is too long for a message of {most} bytes; shorten it or raise --max-message"
            );
            io_error(io::ErrorKind::InvalidFilename, why)
        };
        if message.n_bytes() > most as usize {
            return Err(too_long());
        }
        wire::encode(&message).map_err(|_| too_long())
    }

    fn encode_awaited(&self, via: &impl Transport, request: Tdata) -> Result<Bytes> {
        if !via.can_wait() {
            return Err("a coroutine that is unwinding cannot wait for the PPE".into());
        }
        let coroutine = via.caller().map_or(0, Caller::coroutine) as u16;
        self.encode(if matches!(request, Tdata::Version { .. }) { NO_TAG } else { coroutine }, request)
    }

    fn reply(&self, via: &impl Transport, call: Call<'_>) -> Result<Reply> {
        self.decode(via.receive(call)?)
    }

    /// Sends a Tread and waits for its data, which is not copied out of the reply.
    pub(super) fn read(&self, via: &impl Transport, call: Call<'_>, request: Tdata) -> Result<Bytes> {
        via.send(Message::new(self.encode_awaited(via, request)?));
        let mut reply = via.receive(call)?;
        if wire::rread(&reply.data).is_none() {
            return Err(unexpected(&self.decode(reply)?.0));
        }
        reply.data.advance(wire::RREAD_HEADER);
        Ok(reply.data)
    }

    fn decode(&self, reply: Message) -> Result<Reply> {
        match wire::decode_reply(&reply.data, &self.decoding.lock())?.content {
            Rdata::Error { ename } => Err(errors::from_text(ename)),
            content => Ok((content, reply.region)),
        }
    }

    /// Sends `request` and waits for its reply.
    pub(super) fn call(&self, via: &impl Transport, call: Call<'_>, request: Tdata) -> Result<Reply> {
        self.call_stamped(via, call, request, Stamp::default())
    }

    pub(super) fn call_stamped(
        &self,
        via: &impl Transport,
        call: Call<'_>,
        request: Tdata,
        stamp: Stamp,
    ) -> Result<Reply> {
        let mut message = Message::new(self.encode_awaited(via, request)?);
        message.stamp = stamp;
        via.send(message);
        self.reply(via, call)
    }

    /// Sends `requests`, which never block, so that the server handles nothing between them.
    pub(super) fn call_together(
        &self,
        via: &impl Transport,
        call: Call<'_>,
        requests: impl Iterator<Item = Tdata>,
    ) -> Result<Vec<Reply>> {
        let frames = requests.map(|request| self.encode_awaited(via, request)).collect::<Result<Vec<_>>>()?;
        via.send(Message::new(frames.concat()));
        // Take every reply before looking for errors, or the rest would answer later requests.
        let replies: Vec<_> = frames.iter().map(|_| self.reply(via, call)).collect();
        replies.into_iter().collect()
    }

    /// Sends `request` and ignores its reply.
    pub(super) fn post(&self, via: &impl Transport, request: Tdata, stamp: Stamp) {
        let posted = &mut self.table.lock().posted;
        *posted = (*posted + 1) % (NO_TAG - UNAWAITED);
        if let Ok(frame) = self.encode(UNAWAITED + *posted, request) {
            let mut message = Message::new(frame);
            message.stamp = stamp;
            via.send(message);
        }
    }
}
