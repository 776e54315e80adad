//! M:N threads beside `may`'s, on the same number of workers and with the same stack size.

mod settings;

use cor_backends::mn::{self, Builder, Runtime};
use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

const STACK: usize = 32 * 1024;
const CREATED: usize = 100_000;
/// Each of `may`'s stacks takes two memory mappings, and Linux allows 65,530 by default.
const MOST_FOR_MAY: usize = 30_000;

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
fn create<L: Library>() {
    const WAVE: usize = 10_000;
    for _ in 0..CREATED / WAVE {
        let threads: Vec<_> = (0..WAVE).map(|_| L::spawn(|| black_box(()))).collect();
        threads.into_iter().for_each(L::join);
    }
}

/// The time that `count` threads take to yield `rounds` times each, from when all are alive until
/// all have done so. They block meanwhile, because `may` starts no new thread while others yield.
fn yields<L: Library>(count: usize, rounds: u64) -> Duration {
    #[derive(Default)]
    struct Line<G> {
        arrived: AtomicUsize,
        crossed: OnceLock<Instant>,
        gate: G,
    }
    let lines = Arc::new(<[Line<L::Gate>; 2]>::default());
    let cross = move |line: &Line<L::Gate>| {
        if line.arrived.fetch_add(1, Ordering::Relaxed) + 1 == count {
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
    let threads: Vec<_> = vec![lines.clone(); count].into_iter().map(start).collect();
    threads.into_iter().for_each(L::join);
    *lines[1].crossed.wait() - *lines[0].crossed.wait()
}

fn bench(criterion: &mut Criterion) {
    may::config()
        .set_workers(workers())
        .set_stack_size(STACK / size_of::<usize>())
        .set_pool_capacity(MOST_FOR_MAY);

    let mut group = criterion.benchmark_group("threads-create");
    group.sample_size(10).sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(CREATED as u64));
    group.bench_function("mn", |bencher| bencher.iter(create::<Ours>));
    group.bench_function("may", |bencher| bencher.iter(create::<May>));
    group.finish();

    let mut group = criterion.benchmark_group("threads-yield");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for count in [10, 100, 1000, 10_000, MOST_FOR_MAY, 100_000] {
        let rounds = (3_000_000 / count as u64).max(100);
        group.throughput(Throughput::Elements(count as u64 * rounds));
        let mut measure = |name, run: fn(usize, u64) -> Duration| {
            group.bench_function(BenchmarkId::new(name, count), |bencher| {
                bencher.iter_custom(|repeats| (0..repeats).map(|_| run(count, rounds)).sum());
            });
        };
        measure("mn", yields::<Ours>);
        if count <= MOST_FOR_MAY {
            measure("may", yields::<May>);
        }
    }
}

criterion_group!(name = benches; config = settings::criterion(); targets = bench);
criterion_main!(benches);
