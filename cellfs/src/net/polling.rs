//! Staying awake for a client's next request.
//!
//! Waking a sleeping core takes far longer than serving a request. So while one client has the server
//! to itself and keeps asking, its thread polls for a moment before it sleeps.

use cor_backends::mn;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

const POLL_TIME: Duration = Duration::from_micros(150);

#[derive(Default)]
pub(super) struct PollingReader {
    /// Whether the last request came within [`POLL_TIME`].
    client_is_quick: bool,
    /// The endpoint's count of replies at the last read.
    replies_seen: usize,
}

impl PollingReader {
    /// Reads from `stream`, which is non-blocking underneath.
    pub fn read<S: AsFd>(
        &mut self,
        mut stream: &S,
        buffer: &mut [u8],
        replies: &AtomicUsize,
    ) -> io::Result<usize>
    where
        for<'a> &'a S: Read,
    {
        let (began, replies) = (Instant::now(), replies.load(Relaxed));
        let alone = replies.wrapping_sub(std::mem::replace(&mut self.replies_seen, replies)) <= 1;
        while self.client_is_quick && alone && began.elapsed() < POLL_TIME {
            mn::yield_now();
            match rustix::io::read(stream, &mut *buffer) {
                // The client may be waiting for this very core.
                Err(rustix::io::Errno::AGAIN | rustix::io::Errno::INTR) => std::thread::yield_now(),
                result => return Ok(result?),
            }
        }
        let count = stream.read(buffer)?;
        self.client_is_quick = began.elapsed() < POLL_TIME;
        Ok(count)
    }
}
