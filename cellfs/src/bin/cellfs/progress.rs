//! Progress of long work, shown only on a terminal.

use crate::programs::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Work that ends sooner shows nothing.
const QUIET_START: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// A bar on standard error, if that is a terminal. Dropping it clears it.
pub struct Bar {
    bar: ProgressBar,
    began: Instant,
}

impl Bar {
    pub fn new(label: &str) -> Self {
        let style = ProgressStyle::with_template("{msg} [{bar:32}] {percent}%, {eta} left");
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden())
            .with_style(style.expect("the template is valid").progress_chars("=> "))
            .with_message(label.to_owned());
        Self { bar, began: Instant::now() }
    }

    pub fn show(&self, done: u64, total: u64) {
        if total > 0 && self.began.elapsed() >= QUIET_START {
            if self.bar.is_hidden() {
                self.bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            self.bar.set_length(total);
            self.bar.set_position(done);
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Runs `work`, while another thread keeps a [`Bar`] called `label` up to date.
pub fn with_bar<T>(label: &str, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = Progress::default();
    if !std::io::stderr().is_terminal() {
        return work(&progress);
    }
    let (working, ended) = channel::<()>();
    let progress = &progress;
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let bar = Bar::new(label);
            while ended.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                bar.show(progress.done(), progress.total());
            }
        });
        let _working = working;
        work(progress)
    })
}
