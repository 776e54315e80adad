//! One client's connection.
//!
//! One thread reads requests and writes the replies that are ready at once, so the usual request
//! involves no other. A second thread writes the replies that come later, from pipes. While replies
//! cannot be written no more requests are read, which bounds what a client can make the server hold.

use super::pace::Pace;
use super::{MAX_MESSAGE, Seat};
use crate::server::{ConnectionId, Peer, wire};
use bytes::Bytes;
use cor_backends::mn::net::{TcpStream, UnixStream};
use cor_backends::mn::{self, sync};
use parking_lot::Mutex;
use socket2::{SockRef, TcpKeepalive};
use spe_sim::{Message, Stamp};
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

/// How long a new client may stay silent.
const GREETING: Duration = Duration::from_secs(10);
/// How long a client may take none of its replies.
const STALL: Duration = Duration::from_secs(30);
/// How long a TCP connection is idle before the system checks that the client is still there.
const KEEPALIVE: Duration = Duration::from_secs(60);
const FIRST_BUFFER: usize = 16 * 1024;

/// A TCP or Unix connection.
pub(super) trait Stream: AsFd + Send + Sync + 'static {
    fn prepare(&self) -> io::Result<()>;
    fn limit_reads(&self, timeout: Option<Duration>) -> io::Result<()>;
}

impl Stream for TcpStream {
    fn prepare(&self) -> io::Result<()> {
        SockRef::from(self).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
        self.set_nodelay(true)?;
        self.set_write_timeout(Some(STALL))
    }

    fn limit_reads(&self, timeout: Option<Duration>) -> io::Result<()> {
        self.set_read_timeout(timeout)
    }
}

impl Stream for UnixStream {
    fn prepare(&self) -> io::Result<()> {
        self.set_write_timeout(Some(STALL))
    }

    fn limit_reads(&self, timeout: Option<Duration>) -> io::Result<()> {
        self.set_read_timeout(timeout)
    }
}

#[derive(Default)]
struct Outbox {
    replies: Vec<Bytes>,
    bytes: usize,
    /// The reading thread is about to write these, so the other need not wake.
    attended: bool,
}

struct Session<S> {
    seat: Seat,
    stream: S,
    outbox: Mutex<Outbox>,
    /// The replies being written. Its lock keeps the two threads' writes in order.
    sending: sync::Mutex<Vec<Bytes>>,
}

/// Frees all that the client held when it is dropped, so also when the listener stops.
struct Attached<'a, S: Stream>(&'a Session<S>, ConnectionId);

impl<S: Stream> Drop for Attached<'_, S> {
    fn drop(&mut self) {
        self.0.seat.0.server.lock().disconnect(self.1);
        hang_up(&self.0.stream);
    }
}

fn hang_up(stream: &impl AsFd) {
    let _ = SockRef::from(stream).shutdown(Shutdown::Both);
}

/// Serves a client until it leaves, sends garbage or stalls.
pub(super) fn serve<S: Stream>(seat: Seat, peer: Peer, stream: S) -> io::Result<()>
where
    for<'a> &'a S: Read + Write,
{
    stream.prepare()?;
    let session =
        Arc::new(Session { seat, stream, outbox: Mutex::default(), sending: sync::Mutex::default() });
    let (bell, mut rings) = sync::channel();
    let writer = session.clone();
    mn::spawn(move || rings.try_for_each(|()| writer.flush()).inspect_err(|_| hang_up(&writer.stream)));

    let receiver = session.clone();
    let deliver = move |reply: Message| {
        let mut outbox = receiver.outbox.lock();
        if !outbox.attended && outbox.replies.is_empty() {
            let _ = bell.send(());
        }
        outbox.bytes += reply.data.len();
        outbox.replies.push(reply.data);
    };
    let id = session.seat.0.server.lock().connect(peer, Box::new(deliver));
    let _attached = Attached(&session, id);
    session.read_requests(id)
}

impl<S: Stream> Session<S>
where
    for<'a> &'a S: Read + Write,
{
    fn read_requests(&self, id: ConnectionId) -> io::Result<()> {
        self.stream.limit_reads(Some(GREETING))?;
        let (mut buffer, mut filled) = (vec![0; FIRST_BUFFER], 0);
        let mut pace = Pace::default();
        loop {
            match pace.read(&self.stream, &mut buffer[filled..], &self.seat.0.activity)? {
                0 => return Ok(()),
                count => filled += count,
            }
            let outcome = self.handle_frames(id, &buffer[..filled]);
            // Even before hanging up, answer the requests that were in order.
            self.flush()?;
            let used = outcome?;
            if used > 0 {
                self.stream.limit_reads(None)?;
                buffer.copy_within(used..filled, 0);
                filled -= used;
            }
            // The buffer grows with what has arrived, and never with what a client claims.
            if filled == buffer.len() {
                buffer.resize((2 * filled).min(MAX_MESSAGE as usize), 0);
            }
        }
    }

    /// Serves the whole frames at the start of `input`, and returns how many bytes they took.
    fn handle_frames(&self, id: ConnectionId, input: &[u8]) -> io::Result<usize> {
        let mut rest = input;
        while let Some(&size) = rest.first_chunk() {
            let size = u32::from_le_bytes(size) as usize;
            self.outbox.lock().attended = true;
            let mut server = self.seat.0.server.lock();
            if !(wire::HEADER..=server.max_message(id)).contains(&size) {
                return Err(ErrorKind::InvalidData.into());
            }
            let Some(frame) = rest.split_off(..size) else { break };
            server.handle_frame(id, frame, &Stamp::default()).map_err(|_| ErrorKind::InvalidData)?;
            drop(server);
            if !rest.is_empty() && self.outbox.lock().bytes >= MAX_MESSAGE as usize {
                self.flush()?;
            }
        }
        Ok(input.len() - rest.len())
    }

    fn flush(&self) -> io::Result<()> {
        let mut sending = self.sending.lock();
        sending.clear();
        let mut outbox = self.outbox.lock();
        std::mem::swap(&mut outbox.replies, &mut sending);
        (outbox.bytes, outbox.attended) = (0, false);
        drop(outbox);

        let mut slices: Vec<_> = sending.iter().map(|reply| IoSlice::new(reply)).collect();
        let mut unsent = &mut slices[..];
        while !unsent.is_empty() {
            let count = (&self.stream).write_vectored(unsent)?;
            IoSlice::advance_slices(&mut unsent, count);
        }
        self.seat.0.activity.fetch_add(usize::from(!slices.is_empty()), Ordering::Relaxed);
        sending.clear();
        Ok(())
    }
}
