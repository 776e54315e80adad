//! Giving up a run in which a coroutine has crashed.

use super::chip::{Cause, Chip, Failure};
use crate::words::{CallSite, Error, ErrorKind};
use parking_lot::Mutex;
use std::sync::{Arc, Weak};
use std::time::Duration;

/// How long the report may take, before the crash is taken to have left something locked.
const PATIENCE: Duration = Duration::from_secs(10);

/// The latest run that may end the process.
static CURRENT: Mutex<Weak<Chip>> = Mutex::new(Weak::new());

pub(crate) fn allow_abandoning(chip: &Arc<Chip>) {
    *CURRENT.lock() = Arc::downgrade(chip);
}

/// Ends the process for a coroutine of `core` that cannot go on or unwind, as after a crash at `site`.
/// The caller has shown `message`, which is one line.
///
/// This prints the line. The thread that started the run prints the findings so far, and calls the service's
/// [`last_words`](crate::service::Service::last_words), while this one sleeps. It allocates only
/// a little, so a signal handler can risk it. It returns if no run has
/// [`exit_if_stuck`](crate::Config::exit_if_stuck), or if the report hangs.
pub fn abandon_run(core: Option<usize>, message: &str, site: CallSite) {
    let Some(chip) = CURRENT.try_lock().and_then(|current| current.upgrade()) else { return };
    // The other thread may never get to print, if the crash has left libc's heap locked.
    if let Some(location) = chip.sources.locate(site) {
        eprintln!("{}", location.excerpt(None).trim_start_matches('\n'));
    }
    let crashed = chip.busy_coroutines().find(|who| core.is_none_or(|core| core == who.core));
    let cause = crashed.map_or(Cause::Unknown, |who| Cause::Coroutine(who.at(site)));
    let Some(mut status) = chip.status.try_lock_for(PATIENCE) else { return };
    if !std::mem::replace(&mut status.abandoned, true) {
        status.failure = Some(Failure { error: Error::new(ErrorKind::Panic, message), cause });
    }
    drop(status);
    chip.status_changed.notify_all();
    std::thread::sleep(PATIENCE);
}
