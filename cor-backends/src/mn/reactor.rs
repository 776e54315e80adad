//! Waiting for sockets, through epoll or kqueue.
//!
//! Each worker has its own multiplexer, and a socket joins it when one of that worker's threads
//! first has to wait. A worker polls only between threads, so a thread is always switched out
//! before the event that resumes it is seen.

use super::parker::Parker;
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use std::io::{self, ErrorKind};
use std::os::fd::RawFd;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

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
    /// By direction.
    waiting: [Vec<Arc<Parker>>; 2],
}

/// Ends a wait in the multiplexer.
struct Interrupt(mio::Waker);

impl Wake for Interrupt {
    fn wake(self: Arc<Self>) {
        self.0.wake().expect("the multiplexer refused a wake-up");
    }
}

impl Reactor {
    pub fn new() -> io::Result<(Self, Waker)> {
        let poll = Poll::new()?;
        let waker = Arc::new(Interrupt(mio::Waker::new(poll.registry(), WAKER)?)).into();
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
            let Some(entry) = self.entries.get(event.token().0) else { continue };
            let broken = event.is_error() || event.is_read_closed() || event.is_write_closed();
            for (waiting, ready) in entry.waiting.iter().zip([event.is_readable(), event.is_writable()]) {
                if ready || broken {
                    waiting.iter().for_each(|parker| wake(parker));
                }
            }
        }
    }

    pub fn add_waiter(
        &mut self,
        fd: RawFd,
        socket: u64,
        direction: Direction,
        parker: &Arc<Parker>,
    ) -> io::Result<()> {
        self.register(fd, socket, direction)?.waiting[direction as usize].push(parker.clone());
        self.waiters += 1;
        Ok(())
    }

    pub fn remove_waiter(&mut self, fd: RawFd, direction: Direction, parker: &Arc<Parker>) {
        self.waiters -= 1;
        self.entries[fd as usize].waiting[direction as usize].retain(|other| !Arc::ptr_eq(other, parker));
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
