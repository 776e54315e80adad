//! One client's connection.
//!
//! One thread reads requests and writes the replies that are ready at once, so the usual request
//! involves no other. A second thread writes the replies that come later, from pipes. While replies
//! cannot be written no more requests are read, which bounds what a client can make the server hold.

use super::polling::PollingReader;
use super::{ConnectionSlot, MAX_MESSAGE};
use crate::protocol::wire;
use crate::server::{ConnectionId, Peer};
use bytes::Bytes;
use cor_backends::mn::net::{TcpStream, UnixStream};
use cor_backends::mn::{self, sync};
use parking_lot::Mutex;
use socket2::{SockRef, TcpKeepalive};
use spe_sim::service::{Message, Stamp};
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
struct ReplyQueue {
    replies: Vec<Bytes>,
    bytes: usize,
    /// The reading thread is about to write these, so the other need not wake.
    reader_will_flush: bool,
}

struct ClientSocket<S> {
    slot: ConnectionSlot,
    stream: S,
    queue: Mutex<ReplyQueue>,
    /// The replies being written. Its lock keeps the two threads' writes in order.
    sending: sync::Mutex<Vec<Bytes>>,
}

fn hang_up(stream: &impl AsFd) {
    let _ = SockRef::from(stream).shutdown(Shutdown::Both);
}

/// Serves a client until it leaves, sends garbage or stalls.
pub(super) fn serve<S: Stream>(slot: ConnectionSlot, peer: Peer, stream: S) -> io::Result<()>
where
    for<'a> &'a S: Read + Write,
{
    stream.prepare()?;
    let socket =
        Arc::new(ClientSocket { slot, stream, queue: Mutex::default(), sending: sync::Mutex::default() });
    let (wake_writer, mut wakeups) = sync::channel();
    let writer = socket.clone();
    mn::spawn(move || wakeups.try_for_each(|()| writer.flush()).inspect_err(|_| hang_up(&writer.stream)));

    let receiver = socket.clone();
    let deliver = move |reply: Message| {
        let mut queue = receiver.queue.lock();
        if !queue.reader_will_flush && queue.replies.is_empty() {
            let _ = wake_writer.send(());
        }
        queue.bytes += reply.data.len();
        queue.replies.push(reply.data);
    };
    let id = socket.slot.endpoint.server.lock().connect(peer, Box::new(deliver));
    // Also when the listener stops, which unwinds this thread.
    scopeguard::defer! {
        socket.slot.endpoint.server.lock().disconnect(id);
        hang_up(&socket.stream);
    }
    socket.read_requests(id)
}

impl<S: Stream> ClientSocket<S>
where
    for<'a> &'a S: Read + Write,
{
    fn read_requests(&self, id: ConnectionId) -> io::Result<()> {
        self.stream.limit_reads(Some(GREETING))?;
        let (mut buffer, mut filled) = (vec![0; FIRST_BUFFER], 0);
        let endpoint = &self.slot.endpoint;
        let mut poller = endpoint.options.polling.then(PollingReader::default);
        loop {
            let read = match &mut poller {
                Some(poller) => poller.read(&self.stream, &mut buffer[filled..], &endpoint.activity),
                None => (&self.stream).read(&mut buffer[filled..]),
            };
            match read? {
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
        while let Some(size) = wire::frame_size(rest) {
            self.queue.lock().reader_will_flush = true;
            let mut server = self.slot.endpoint.server.lock();
            if !(wire::HEADER..=server.max_message(id)).contains(&size) {
                return Err(ErrorKind::InvalidData.into());
            }
            let Some(frame) = rest.split_off(..size) else { break };
            server.handle_frame(id, frame, &Stamp::default()).map_err(|_| ErrorKind::InvalidData)?;
            drop(server);
            if !rest.is_empty() && self.queue.lock().bytes >= MAX_MESSAGE as usize {
                self.flush()?;
            }
        }
        Ok(input.len() - rest.len())
    }

    fn flush(&self) -> io::Result<()> {
        let mut sending = self.sending.lock();
        sending.clear();
        let mut queue = self.queue.lock();
        std::mem::swap(&mut queue.replies, &mut sending);
        (queue.bytes, queue.reader_will_flush) = (0, false);
        drop(queue);

        let mut slices: Vec<_> = sending.iter().map(|reply| IoSlice::new(reply)).collect();
        let mut unsent = &mut slices[..];
        while !unsent.is_empty() {
            let count = (&self.stream).write_vectored(unsent)?;
            IoSlice::advance_slices(&mut unsent, count);
        }
        self.slot.endpoint.activity.fetch_add(usize::from(!slices.is_empty()), Ordering::Relaxed);
        sending.clear();
        Ok(())
    }
}
