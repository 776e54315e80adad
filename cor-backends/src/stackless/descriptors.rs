//! Waiting for file descriptors, through the system's multiplexer.
//!
//! A descriptor is registered only while a coroutine waits for it. Registering reports the present state,
//! so the waits are level-triggered although the multiplexer is not.

use super::inbox::{Inbox, Interrupt};
use crate::waiters::Waiters;
use mio::unix::SourceFd;
use mio::{Events, Interest, Token};
use std::cell::{Cell, OnceCell, RefCell};
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::os::fd::RawFd;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

/// How often a busy executor spends a system call on looking at its descriptors.
const CHECK_INTERVAL: Duration = Duration::from_micros(100);
const INBOX: Token = Token(usize::MAX);
const EVENTS_PER_CALL: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Direction {
    Read,
    Write,
}

#[derive(Default)]
pub(super) struct Descriptors {
    waiters: RefCell<Waiters<(RawFd, Direction)>>,
    /// Made by the first wait, so that other executors take no descriptors.
    multiplexer: OnceCell<Multiplexer>,
    next_check: Cell<Option<Instant>>,
}

struct Multiplexer {
    poll: RefCell<mio::Poll>,
    events: RefCell<Events>,
    interrupt: Interrupt,
}

impl Descriptors {
    pub(super) fn is_empty(&self) -> bool {
        self.waiters.borrow().is_empty()
    }

    fn multiplexer(&self) -> io::Result<&Multiplexer> {
        if let Some(multiplexer) = self.multiplexer.get() {
            return Ok(multiplexer);
        }
        let poll = mio::Poll::new()?;
        let waker = mio::Waker::new(poll.registry(), INBOX)?;
        let interrupt = Arc::new(move || {
            waker.wake().expect("cannot wake a stackless executor from its descriptor wait")
        });
        let events = Events::with_capacity(EVENTS_PER_CALL).into();
        Ok(self.multiplexer.get_or_init(|| Multiplexer { poll: poll.into(), events, interrupt }))
    }

    /// Tells the multiplexer what is now awaited of `fd`.
    fn update(&self, fd: RawFd) -> io::Result<()> {
        let awaited = |direction| self.waiters.borrow().first((fd, direction)).is_some();
        let poll = self.multiplexer()?.poll.borrow();
        let (registry, source, token) = (poll.registry(), &mut SourceFd(&fd), Token(fd as usize));
        let interest = match (awaited(Direction::Read), awaited(Direction::Write)) {
            (false, false) => return registry.deregister(source),
            (true, false) => Interest::READABLE,
            (false, true) => Interest::WRITABLE,
            (true, true) => Interest::READABLE | Interest::WRITABLE,
        };
        match registry.register(source, token, interest) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                registry.reregister(source, token, interest)
            }
            result => result,
        }
    }

    /// Wakes the waiters whose descriptors are ready, without sleeping, unless that was done lately.
    pub(super) fn check(&self, now: Instant) {
        if !self.is_empty() && self.next_check.get().is_none_or(|time| time <= now) {
            let Some(multiplexer) = self.multiplexer.get() else { return };
            // A full batch may have left out the most urgent.
            while self.poll(multiplexer, Some(Duration::ZERO)) == EVENTS_PER_CALL {}
        }
    }

    /// Sleeps until a descriptor is ready, the inbox is signalled or the time is up.
    pub(super) fn sleep(&self, inbox: &Inbox, timeout: Option<Duration>) {
        let Some(multiplexer) = self.multiplexer.get() else { return };
        inbox.sleep_in(multiplexer.interrupt.clone(), || {
            #[cfg(feature = "mn")]
            {
                let fd = std::os::fd::AsRawFd::as_raw_fd(&*multiplexer.poll.borrow());
                if crate::mn::guest::await_events(fd, timeout, || {
                    self.poll(multiplexer, Some(Duration::ZERO)) > 0
                }) {
                    return;
                }
            }
            self.poll(multiplexer, timeout);
        });
    }

    /// Returns the number of events.
    fn poll(&self, multiplexer: &Multiplexer, timeout: Option<Duration>) -> usize {
        let mut events = multiplexer.events.borrow_mut();
        if let Err(error) = multiplexer.poll.borrow_mut().poll(&mut events, timeout) {
            assert!(error.kind() == ErrorKind::Interrupted, "cannot wait for descriptors: {error}");
        }
        for event in events.iter().filter(|event| event.token() != INBOX) {
            let fd = event.token().0 as RawFd;
            if event.is_readable() || event.is_read_closed() || event.is_error() {
                self.wake_all(fd, Direction::Read);
            }
            if event.is_writable() || event.is_write_closed() || event.is_error() {
                self.wake_all(fd, Direction::Write);
            }
            // This fails only if the descriptor is closed, and then it is deregistered already.
            _ = self.update(fd);
        }
        let count = events.iter().count();
        self.next_check.set((count < EVENTS_PER_CALL).then(|| Instant::now() + CHECK_INTERVAL));
        count
    }

    fn wake_all(&self, fd: RawFd, direction: Direction) {
        let next = || self.waiters.borrow_mut().pop((fd, direction));
        std::iter::from_fn(next).for_each(Waker::wake);
    }

    pub(super) async fn wait(&self, fd: RawFd, direction: Direction) -> io::Result<()> {
        let place = self.waiters.borrow_mut().join((fd, direction), Waker::noop().clone());
        let _leave = scopeguard::guard((), move |()| {
            if self.waiters.borrow_mut().leave(place) {
                _ = self.update(fd);
            }
        });
        match self.update(fd) {
            // epoll refuses regular files, which never make anyone wait.
            Err(error) if error.raw_os_error() == Some(libc::EPERM) => return Ok(()),
            result => result?,
        }
        poll_fn(move |context| self.waiters.borrow_mut().poll(place, context)).await;
        Ok(())
    }
}
