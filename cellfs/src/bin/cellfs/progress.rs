//! Progress of long work, shown only on a terminal.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Work that ends sooner shows nothing.
const QUIET_START: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// Counts work done. Clones count together, and counting never draws, so it disturbs no measurement.
#[derive(Clone, Default)]
pub struct Progress(Arc<(AtomicU64, AtomicU64)>);

impl Progress {
    /// Starts again from nothing, out of `total`.
    pub fn start(&self, total: u64) {
        self.0.0.store(0, Relaxed);
        self.0.1.store(total, Relaxed);
    }

    pub fn advance(&self, done: u64) {
        self.0.0.fetch_add(done, Relaxed);
    }

    /// Runs `work`, with a bar called `label` on standard error if that is a terminal.
    pub fn show<T>(label: &str, work: impl FnOnce(&Self) -> T) -> T {
        let progress = Self::default();
        if !std::io::stderr().is_terminal() {
            return work(&progress);
        }
        let (working, ended) = channel::<()>();
        let (done, total) = &*progress.0;
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let style = ProgressStyle::with_template("{msg} [{bar:32}] {percent}%, {eta} left");
                let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden())
                    .with_style(style.expect("the template is valid").progress_chars("=> "))
                    .with_message(label.to_owned());
                let mut wait = QUIET_START;
                while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                    wait = REFRESH;
                    if total.load(Relaxed) > 0 {
                        if bar.is_hidden() {
                            bar.set_draw_target(ProgressDrawTarget::stderr());
                        }
                        bar.set_length(total.load(Relaxed));
                        bar.set_position(done.load(Relaxed));
                    }
                }
                bar.finish_and_clear();
            });
            let _working = working;
            work(&progress)
        })
    }
}
