//! Waiting for a time.

use super::run_loop::RunLoop;
use super::waiters::{OnDrop, Waiters};
use std::cell::RefCell;
use std::future::poll_fn;
use std::time::{Duration, Instant};

/// Longer sleeps are cut to this, which every system's `Instant` can hold.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

#[derive(Default)]
pub(super) struct Timers(RefCell<Waiters<Instant>>);

impl Timers {
    pub(super) fn is_empty(&self) -> bool {
        self.0.borrow().is_empty()
    }

    pub(super) fn earliest(&self) -> Option<Instant> {
        self.0.borrow().iter().next().map(|(time, _)| time)
    }

    pub(super) fn wake_due(&self, now: Instant) {
        while let Some(time) = self.earliest().filter(|&time| time <= now) {
            let sleeper = self.0.borrow_mut().pop(time);
            sleeper.into_iter().for_each(std::task::Waker::wake);
        }
    }
}

/// Suspends the coroutine for at least `duration`, counted from when this is first polled.
///
/// # Panics
/// If it is awaited outside a stackless coroutine.
pub async fn sleep(duration: Duration) {
    let run_loop = RunLoop::expect_current("sleep");
    let timers = &run_loop.timers.0;
    let place = timers.borrow_mut().join(Instant::now() + duration.min(CENTURY));
    let _leave = OnDrop(move || _ = timers.borrow_mut().leave(place));
    poll_fn(move |context| timers.borrow_mut().poll(place, context)).await;
}
