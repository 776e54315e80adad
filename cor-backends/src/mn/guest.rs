//! What a stackless executor needs when it runs inside a user thread, and so shares a native thread with others.

use super::context::{self, SetAside};
use super::park::{Unparker, deadline_after, park};
use super::{reactor::Direction, source::Source};
use std::io::ErrorKind;
use std::os::fd::RawFd;
use std::time::Duration;

/// Has the calling user thread put away its thread-locals whenever it suspends. A native thread has no need to.
pub fn set_aside_with(set_aside: Option<SetAside>) {
    context::with(|context| _ = context.map(|context| context.set_aside.set(set_aside)));
}

/// What ends the calling user thread's [`sleep`], or `None` on a native thread.
pub fn interrupter() -> Option<impl Fn() + Send + Sync> {
    let unparker = is_user_thread().then(Unparker::current)?;
    Some(move || unparker.unpark())
}

pub fn sleep(timeout: Option<Duration>) {
    park(timeout.and_then(deadline_after));
}

/// Suspends the calling user thread until `has_events` holds for the multiplexer `fd`, or the time is up.
/// Returns false if it cannot, and the caller has to wait as a native thread does.
pub fn await_events(fd: RawFd, timeout: Option<Duration>, has_events: impl Fn() -> bool) -> bool {
    let attempt = |_: &_| if has_events() { Ok(()) } else { Err(ErrorKind::WouldBlock.into()) };
    is_user_thread()
        && Source::new(fd)
            .retry(Direction::Read, timeout, attempt)
            .map_or_else(|error| error.kind() == ErrorKind::TimedOut, |()| true)
}

fn is_user_thread() -> bool {
    context::with(|context| context.is_some())
}
