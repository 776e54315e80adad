//! Native threads for calls that the multiplexer cannot wait for.

use super::inbox::Job;
use parking_lot::{Condvar, Mutex, MutexGuard};
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;
use std::{panic, thread};

const MAX_THREADS: usize = 256;
const IDLE_LIFE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Pool {
    state: Mutex<State>,
    work: Condvar,
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    threads: usize,
    closed: bool,
}

impl Pool {
    pub fn submit(self: Arc<Self>, job: Job) {
        let mut state = self.state.lock();
        state.jobs.push_back(job);
        if self.work.notify_one() || state.threads == MAX_THREADS {
            return;
        }
        state.threads += 1;
        drop(state);
        let pool = self.clone();
        if thread::Builder::new().name("mn-blocking".into()).spawn(move || pool.serve(true)).is_err() {
            // Holding up the worker is better than never doing the job.
            self.serve(false);
        }
    }

    fn serve(&self, linger: bool) {
        let mut state = self.state.lock();
        loop {
            if let Some(job) = state.jobs.pop_front() {
                // The job catches its own panic, but not one in the destructor of an unwanted result.
                MutexGuard::unlocked(&mut state, || drop(panic::catch_unwind(panic::AssertUnwindSafe(job))));
            } else if !linger
                || state.closed
                || self.work.wait_for(&mut state, IDLE_LIFE).timed_out() && state.jobs.is_empty()
            {
                state.threads -= 1;
                return;
            }
        }
    }

    /// Makes each thread end as soon as it has nothing to do.
    pub fn close(&self) {
        self.state.lock().closed = true;
        self.work.notify_all();
    }
}
