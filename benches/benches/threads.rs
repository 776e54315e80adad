//! M:N threads beside `may`'s, on the same number of workers and with the same stack size.

mod contest;
mod settings;

use cellfs_benches::timed;
use contest::contest;
use cor_backends::mn::{self, Builder, Runtime};
use criterion::{Criterion, criterion_group, criterion_main};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

const STACK: usize = 32 * 1024;
/// The most threads alive at once. `may` is told to keep that many stacks.
const MOST: usize = 10_000;

trait Library: 'static {
    type Handle: Send;
    /// A flag, and a condition variable for it.
    type Gate: Default + Send + Sync;

    fn spawn(body: impl FnOnce() + Send + 'static) -> Self::Handle;
    fn join(handle: Self::Handle);
    fn yield_now();
    fn open(gate: &Self::Gate);
    fn wait(gate: &Self::Gate);
}

struct Ours;

impl Library for Ours {
    type Handle = mn::JoinHandle<()>;
    type Gate = (mn::sync::Mutex<bool>, mn::sync::Condvar);

    fn spawn(body: impl FnOnce() + Send + 'static) -> Self::Handle {
        static RUNTIME: OnceLock<Runtime> = OnceLock::new();
        Builder::new()
            .stack_size(STACK)
            .spawn_on(RUNTIME.get_or_init(|| Runtime::new(workers()).unwrap()), body)
    }

    fn join(handle: Self::Handle) {
        handle.join().unwrap();
    }

    fn yield_now() {
        mn::yield_now();
    }

    fn open((open, opened): &Self::Gate) {
        *open.lock() = true;
        opened.notify_all();
    }

    fn wait((open, opened): &Self::Gate) {
        drop(opened.wait_while(open.lock(), |open| !*open));
    }
}

struct May;

impl Library for May {
    type Handle = may::coroutine::JoinHandle<()>;
    type Gate = (may::sync::Mutex<bool>, may::sync::Condvar);

    #[allow(unsafe_code)]
    fn spawn(body: impl FnOnce() + Send + 'static) -> Self::Handle {
        // SAFETY: the bodies here use no thread-local and little stack.
        unsafe { may::coroutine::spawn(body) }
    }

    fn join(handle: Self::Handle) {
        handle.join().unwrap();
    }

    fn yield_now() {
        may::coroutine::yield_now();
    }

    fn open((open, opened): &Self::Gate) {
        *open.lock().unwrap() = true;
        opened.notify_all();
    }

    fn wait((open, opened): &Self::Gate) {
        let mut open = open.lock().unwrap();
        while !*open {
            open = opened.wait(open).unwrap();
        }
    }
}

fn workers() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Creates, runs and joins threads that do nothing, in waves that `may` has stacks for.
fn create<L: Library>(count: u64) -> Duration {
    const WAVE: u64 = MOST as u64;
    timed(|| {
        for done in (0..count).step_by(WAVE as usize) {
            let threads: Vec<_> = (0..WAVE.min(count - done)).map(|_| L::spawn(|| black_box(()))).collect();
            threads.into_iter().for_each(L::join);
        }
    })
}

/// The time that `THREADS` threads take for `yields` in all, from when all are alive until all are done.
/// They block meanwhile, because `may` starts no new thread while others yield.
fn yields<L: Library, const THREADS: usize>(yields: u64) -> Duration {
    // Enough rounds that passing the gates, which is timed too, counts for little.
    let rounds = yields.div_ceil(THREADS as u64).max(100);
    #[derive(Default)]
    struct Line<G> {
        arrived: AtomicUsize,
        crossed: OnceLock<Instant>,
        gate: G,
    }
    let lines = Arc::new(<[Line<L::Gate>; 2]>::default());
    let cross = move |line: &Line<L::Gate>| {
        if line.arrived.fetch_add(1, Ordering::Relaxed) + 1 == THREADS {
            line.crossed.get_or_init(Instant::now);
            L::open(&line.gate);
        }
        L::wait(&line.gate);
    };
    let start = |lines: Arc<[Line<L::Gate>; 2]>| {
        L::spawn(move || {
            cross(&lines[0]);
            (0..rounds).for_each(|_| L::yield_now());
            cross(&lines[1]);
        })
    };
    let threads: Vec<_> = vec![lines.clone(); THREADS].into_iter().map(start).collect();
    threads.into_iter().for_each(L::join);
    let elapsed = *lines[1].crossed.wait() - *lines[0].crossed.wait();
    elapsed.mul_f64(yields as f64 / (rounds * THREADS as u64) as f64)
}

fn bench(criterion: &mut Criterion) {
    may::config().set_workers(workers()).set_stack_size(STACK / size_of::<usize>()).set_pool_capacity(MOST);

    contest(
        criterion,
        "threads-create",
        &[("mn", 10_000, create::<Ours>), ("may", 10_000, create::<May>)],
        &[["mn", "may"]],
    );
    contest(
        criterion,
        "threads-yield",
        &[
            ("mn-10", 1_000_000, yields::<Ours, 10>),
            ("may-10", 1_000_000, yields::<May, 10>),
            ("mn-1000", 1_000_000, yields::<Ours, 1000>),
            ("may-1000", 1_000_000, yields::<May, 1000>),
            ("mn-10000", 1_000_000, yields::<Ours, MOST>),
            ("may-10000", 1_000_000, yields::<May, MOST>),
        ],
        &[["mn-10", "may-10"], ["mn-1000", "may-1000"], ["mn-10000", "may-10000"]],
    );
}

criterion_group!(name = benches; config = settings::criterion(); targets = bench);
criterion_main!(benches);
