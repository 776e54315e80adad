//! Turning a non-blocking call on a socket into one that waits, on a thread of either kind.
#![allow(unsafe_code)]

use super::context::{self, Context};
use super::park::{deadline_after, has_passed};
use super::reactor::Direction;
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// A non-blocking socket whose calls wait.
#[derive(Debug)]
pub(super) struct Source<S> {
    pub socket: S,
    id: u64,
}

impl<S: AsRawFd> Source<S> {
    pub fn new(socket: S) -> Self {
        static LAST_ID: AtomicU64 = AtomicU64::new(0);
        Self { socket, id: LAST_ID.fetch_add(1, Ordering::Relaxed) + 1 }
    }

    /// Repeats `call` until it does not fail for want of readiness, or the time is up.
    ///
    /// Only a call that would block shows that the socket is drained, so that another event must come. A short
    /// read does not: the kernel also stops at urgent data, or at a message that carries descriptors.
    pub fn retry<T>(
        &self,
        direction: Direction,
        timeout: Option<Duration>,
        mut call: impl FnMut(&S) -> io::Result<T>,
    ) -> io::Result<T> {
        context::spend();
        let mut deadline = None;
        loop {
            match call(&self.socket) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                result => return result,
            }
            if has_passed(deadline) {
                return Err(ErrorKind::TimedOut.into());
            }
            deadline = deadline.or_else(|| timeout.and_then(deadline_after));
            context::with(|context| match context {
                Some(context) => self.park(context, direction, deadline),
                None => poll_one(self.socket.as_raw_fd(), direction, deadline),
            })?;
        }
    }

    fn park(&self, context: &Context, direction: Direction, deadline: Option<Instant>) -> io::Result<()> {
        let (fd, reactor) = (self.socket.as_raw_fd(), &context.worker.reactor);
        reactor.borrow_mut().add_waiter(fd, self.id, direction, context.parker())?;
        scopeguard::defer!(reactor.borrow_mut().remove_waiter(fd, direction, context.parker()));
        context.park(deadline);
        Ok(())
    }
}

/// How a native thread waits for a socket.
fn poll_one(fd: RawFd, direction: Direction, deadline: Option<Instant>) -> io::Result<()> {
    let events = if direction == Direction::Read { libc::POLLIN } else { libc::POLLOUT };
    let milliseconds = deadline.map_or(-1, |deadline| {
        deadline.saturating_duration_since(Instant::now()).as_micros().div_ceil(1000).min(1_000_000) as i32
    });
    // SAFETY: the pointer is to one `pollfd`, which outlives the call.
    if unsafe { libc::poll(&mut libc::pollfd { fd, events, revents: 0 }, 1, milliseconds) } >= 0 {
        return Ok(());
    }
    Some(io::Error::last_os_error())
        .filter(|error| error.kind() != ErrorKind::Interrupted)
        .map_or(Ok(()), Err)
}
