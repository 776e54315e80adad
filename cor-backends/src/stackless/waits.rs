//! What a coroutine can wait for. Each call finds the executor that is running it.

use super::run_loop::RunLoop;
use scopeguard::ScopeGuard;
use std::future::poll_fn;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};
#[cfg(unix)]
use {
    super::descriptors::Direction,
    std::io,
    std::os::fd::{AsFd, AsRawFd},
};

/// Longer sleeps are cut to this, which every system's `Instant` can hold.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// Lets every ready coroutine of the same or a more urgent priority run first.
pub fn yield_now() -> impl Future<Output = ()> {
    let mut yielded = false;
    poll_fn(move |context| {
        if std::mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
}

/// Suspends the coroutine until someone [`wake`]s `key`, unless that has already happened.
///
/// Each wake-up ends exactly one wait, the oldest. A wait that is dropped unfinished uses none.
/// Every executor has its own keys.
///
/// # Panics
/// If it is awaited outside a stackless coroutine.
pub async fn wait(key: u64) {
    let run_loop = RunLoop::expect_current("wait");
    let keys = &run_loop.shared.keys;
    let Some(place) = keys.join(key) else { return };
    let cancel = scopeguard::guard((), move |()| keys.cancel(place));
    poll_fn(move |context| keys.poll(place, context)).await;
    ScopeGuard::into_inner(cancel);
}

/// Ends one [`wait`] for `key` in this executor: the oldest, or if there is none, the next to begin.
/// The caller keeps running.
///
/// # Panics
/// If it is called outside a stackless coroutine. Use a [`Remote`](super::Remote) there.
#[track_caller]
pub fn wake(key: u64) {
    RunLoop::expect_current("wake").shared.keys.wake(key);
}

/// Suspends the coroutine for at least `duration`, counted from when this is first polled.
///
/// # Panics
/// If it is awaited outside a stackless coroutine.
pub async fn sleep(duration: Duration) {
    let run_loop = RunLoop::expect_current("sleep");
    let timers = &run_loop.timers;
    let place = timers.borrow_mut().join(Instant::now() + duration.min(CENTURY), Waker::noop().clone());
    let _leave = scopeguard::guard((), move |()| _ = timers.borrow_mut().leave(place));
    poll_fn(move |context| timers.borrow_mut().poll(place, context)).await;
}

/// Suspends the coroutine until a read of `source` would not block: there is data, an end of file or an error.
///
/// All who wait for one descriptor are woken together. If there can be several readers, make it
/// non-blocking, and wait again after [`io::ErrorKind::WouldBlock`].
///
/// # Errors
/// If the system's multiplexer cannot be made, or refuses the descriptor.
///
/// # Panics
/// If it is awaited outside a stackless coroutine.
#[cfg(unix)]
pub async fn readable(source: &impl AsFd) -> io::Result<()> {
    RunLoop::expect_current("readable").descriptors.wait(source.as_fd().as_raw_fd(), Direction::Read).await
}

/// Suspends the coroutine until `sink` has room for some data, or has failed.
///
/// Make it non-blocking, or a write larger than the room stops the whole executor. Otherwise this is like
/// [`readable`].
#[cfg(unix)]
pub async fn writable(sink: &impl AsFd) -> io::Result<()> {
    RunLoop::expect_current("writable").descriptors.wait(sink.as_fd().as_raw_fd(), Direction::Write).await
}
