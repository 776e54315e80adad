//! Progress of long work, shown only on a terminal.

use crate::programs::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Work that ends sooner shows nothing.
const QUIET_START: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// Runs `work`, with a bar called `label` on standard error if that is a terminal.
pub fn with_bar<T>(label: &str, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = Progress::default();
    if !std::io::stderr().is_terminal() {
        return work(&progress);
    }
    let (working, ended) = channel::<()>();
    let progress = &progress;
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg} [{bar:32}] {percent}%, {eta} left");
            let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden())
                .with_style(style.expect("the template is valid").progress_chars("=> "))
                .with_message(label.to_owned());
            let mut wait = QUIET_START;
            while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                wait = REFRESH;
                if progress.total() > 0 {
                    if bar.is_hidden() {
                        bar.set_draw_target(ProgressDrawTarget::stderr());
                    }
                    bar.set_length(progress.total());
                    bar.set_position(progress.done());
                }
            }
            bar.finish_and_clear();
        });
        let _working = working;
        work(progress)
    })
}
