//! Waiting for sockets, through epoll or kqueue.
//!
//! Each worker has its own multiplexer, and a socket joins it when one of that worker's threads
//! first has to wait. A worker polls only between threads, so a thread is always switched out
//! before the event that resumes it is seen.
#![allow(unsafe_code)]

use super::context::{self, Context};
use super::parker::{self, Parker};
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token, Waker};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

const WAKER: Token = Token(usize::MAX);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Read,
    Write,
}

pub(super) struct Reactor {
    poll: Poll,
    events: Events,
    /// By descriptor.
    entries: Vec<Entry>,
    waiters: usize,
}

#[derive(Default)]
struct Entry {
    /// The socket that is registered, since descriptors are reused. 0 is none.
    socket: u64,
    watches_writes: bool,
    /// A read took all there was and no event has come since, so another would only fail.
    drained: bool,
    /// The peer has closed, which brings no further event.
    closed: bool,
    /// By direction, each with its slot.
    waiting: [Vec<(Parker, u32)>; 2],
}

impl Reactor {
    pub fn new() -> io::Result<(Self, Waker)> {
        let poll = Poll::new()?;
        let waker = Waker::new(poll.registry(), WAKER)?;
        Ok((Self { poll, events: Events::with_capacity(512), entries: Vec::new(), waiters: 0 }, waker))
    }

    pub fn has_waiters(&self) -> bool {
        self.waiters > 0
    }

    pub fn poll(&mut self, timeout: Option<Duration>, wake: impl Fn(&Parker)) {
        // Some systems refuse a very long timeout.
        let timeout = timeout.map(|timeout| timeout.min(Duration::from_secs(1000)));
        if let Err(error) = self.poll.poll(&mut self.events, timeout) {
            return assert!(error.kind() == ErrorKind::Interrupted, "the multiplexer failed: {error}");
        }
        for event in &self.events {
            let Some(entry) = self.entries.get_mut(event.token().0) else { continue };
            let broken = event.is_error() || event.is_read_closed() || event.is_write_closed();
            entry.closed |= broken;
            entry.drained &= !(broken || event.is_readable());
            for (waiting, ready) in entry.waiting.iter().zip([event.is_readable(), event.is_writable()]) {
                if ready || broken {
                    waiting.iter().for_each(|(parker, _)| wake(parker));
                }
            }
        }
    }

    fn entry(&mut self, fd: RawFd, socket: u64) -> Option<&mut Entry> {
        self.entries.get_mut(fd as usize).filter(|entry| entry.socket == socket)
    }

    /// Closing the descriptor undoes this.
    fn register(&mut self, fd: RawFd, socket: u64, direction: Direction) -> io::Result<&mut Entry> {
        let (index, writes) = (fd as usize, direction == Direction::Write);
        if self.entries.len() <= index {
            self.entries.resize_with(index + 1, Entry::default);
        }
        let entry = &mut self.entries[index];
        // Most sockets never fill, and asking about writes would bring an event for each one read.
        let interest = if writes { Interest::READABLE | Interest::WRITABLE } else { Interest::READABLE };
        let (registry, source) = (self.poll.registry(), &mut SourceFd(&fd));
        if entry.socket != socket {
            match registry.register(source, Token(index), interest) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    registry.reregister(source, Token(index), interest)
                }
                result => result,
            }?;
            *entry = Entry { socket, ..Entry::default() };
        } else if writes && !entry.watches_writes {
            registry.reregister(source, Token(index), interest)?;
        }
        entry.watches_writes |= writes;
        Ok(entry)
    }
}

/// A non-blocking socket whose calls wait.
#[derive(Debug)]
pub(super) struct Source<S> {
    pub socket: S,
    id: u64,
}

/// Takes a thread off its socket's list when it is dropped.
struct Waiting<'a>(&'a Context<'a>, RawFd, Direction);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        let Self(context, fd, direction) = *self;
        let mut reactor = context.worker.reactor.borrow_mut();
        reactor.waiters -= 1;
        reactor.entries[fd as usize].waiting[direction as usize]
            .retain(|(_, slot)| *slot != context.parker().1);
    }
}

impl<S: AsRawFd> Source<S> {
    pub fn new(socket: S) -> Self {
        static LAST_ID: AtomicU64 = AtomicU64::new(0);
        Self { socket, id: LAST_ID.fetch_add(1, Ordering::Relaxed) + 1 }
    }

    /// Repeats `call` until it does not fail for want of readiness, or the time is up.
    pub fn retry<T>(
        &self,
        direction: Direction,
        timeout: Option<Duration>,
        call: impl FnMut(&S) -> io::Result<T>,
    ) -> io::Result<T> {
        context::with(|context| {
            context.inspect(|context| context.spend());
            self.retry_in(context, direction, timeout, false, call)
        })
    }

    /// [`retry`](Self::retry) for a read of up to `wanted` bytes from a stream. After a short read
    /// it waits before it tries, which saves a system call for each request that a server answers.
    pub fn read(
        &self,
        wanted: usize,
        timeout: Option<Duration>,
        call: impl FnMut(&S) -> io::Result<usize>,
    ) -> io::Result<usize> {
        context::with(|context| {
            context.inspect(|context| context.spend());
            let drained = wanted > 0 && self.with_entry(context, |entry| entry.drained) == Some(true);
            let count = self.retry_in(context, Direction::Read, timeout, drained, call)?;
            self.with_entry(context, |entry| entry.drained = 0 < count && count < wanted && !entry.closed);
            Ok(count)
        })
    }

    fn with_entry<T>(&self, context: Option<&Context>, action: impl FnOnce(&mut Entry) -> T) -> Option<T> {
        context?.worker.reactor.borrow_mut().entry(self.socket.as_raw_fd(), self.id).map(action)
    }

    fn retry_in<T>(
        &self,
        context: Option<&Context>,
        direction: Direction,
        timeout: Option<Duration>,
        mut wait_first: bool,
        mut call: impl FnMut(&S) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut deadline = None;
        loop {
            if !std::mem::take(&mut wait_first) {
                match call(&self.socket) {
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    result => return result,
                }
            }
            if parker::has_passed(deadline) {
                return Err(ErrorKind::TimedOut.into());
            }
            deadline = deadline.or_else(|| timeout.and_then(parker::deadline_after));
            match context {
                Some(context) => self.park(context, direction, deadline)?,
                None => poll_one(self.socket.as_raw_fd(), direction, deadline)?,
            }
        }
    }

    fn park(&self, context: &Context, direction: Direction, deadline: Option<Instant>) -> io::Result<()> {
        let fd = self.socket.as_raw_fd();
        let mut reactor = context.worker.reactor.borrow_mut();
        reactor.register(fd, self.id, direction)?.waiting[direction as usize].push(context.parker().clone());
        reactor.waiters += 1;
        drop(reactor);
        let _waiting = Waiting(context, fd, direction);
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
