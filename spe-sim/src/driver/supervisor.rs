//! Watches a run from the thread that started it: for its time limit, an interruption, and a stuck coroutine.

use crate::core::{Chip, Status};
use crate::words::{Error, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// How long a failed run gives its coroutines to suspend before it calls them stuck.
const GRACE: Duration = Duration::from_secs(2);
/// A signal handler cannot wake a thread, so the interruption is looked for this often.
const INTERRUPT_POLL: Duration = Duration::from_millis(100);

/// Says whether `is_over` became true within `limit`.
fn wait(chip: &Chip, limit: Option<Duration>, is_over: impl Fn(&Status) -> bool) -> bool {
    let mut status = chip.status.lock();
    match limit.and_then(|limit| Instant::now().checked_add(limit)) {
        Some(deadline) => {
            chip.status_changed.wait_while_until(&mut status, |now| !is_over(now), deadline);
        }
        None => chip.status_changed.wait_while(&mut status, |now| !is_over(now)),
    }
    is_over(&status)
}

/// Returns when the run has ended, or has failed and is left to end. Says whether the process must end instead.
pub(super) fn is_stuck(chip: &Chip, interrupt: Option<&AtomicBool>) -> bool {
    let (timeout, began) = (chip.config.timeout, Instant::now());
    let left = || timeout.map(|timeout| timeout.saturating_sub(began.elapsed()));
    let next_look = || left().into_iter().chain(interrupt.map(|_| INTERRUPT_POLL)).min();
    while !wait(chip, next_look(), |status| status.ended || status.failure.is_some()) {
        if interrupt.is_some_and(|interrupt| interrupt.load(Relaxed)) {
            chip.halt(Error::new(ErrorKind::Interrupted, "the run was interrupted"));
        } else if let (Some(timeout), Some(Duration::ZERO)) = (timeout, left()) {
            let message = format!("the run passed its time limit of {timeout:?} (--timeout)");
            chip.halt(Error::new(ErrorKind::Timeout, message));
        }
    }
    // Unwinding and the search for lines take time too, but only a coroutine that runs can be stuck.
    while chip.config.exit_if_stuck && !wait(chip, Some(GRACE), |status| status.ended || status.abandoned) {
        if chip.busy_coroutines().next().is_some()
            || began.elapsed() > timeout.unwrap_or_default() + 5 * GRACE
        {
            return true;
        }
    }
    chip.status.lock().abandoned
}
