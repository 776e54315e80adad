//! The stackful backends beside their peers. Each time is for one resume and suspend, one yield, or one
//! task's whole life.

mod settings;

use cellfs_benches::timed;
use cor_backends::backend::{Carries, Native, Pthread, Ucontext};
use cor_backends::{Backend, Coroutine, Resumed, Scheduler, TaskOptions, Yielder};
use corosensei::CoroutineResult;
use criterion::{Bencher, Criterion, criterion_group, criterion_main};
use std::collections::VecDeque;
use std::hint::black_box;
use std::sync::{Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};

/// How many coroutines take turns in `yield`.
const YIELDERS: u64 = 8;
/// How many tasks `spawn` makes before it runs them.
const BATCH: u64 = 100;

/// Times `count` calls of `step`, which must add one to its argument.
fn count_up(count: u64, mut step: impl FnMut(u64) -> u64) -> Duration {
    let start = Instant::now();
    let mut number = black_box(0);
    for _ in 0..count {
        number = step(number);
    }
    let elapsed = start.elapsed();
    assert_eq!(number, count);
    elapsed
}

type Body<B> = fn(&Yielder<u64, u64, B>, u64);

fn switch_ours<B: Carries<(Body<B>, u64, u64, ())>>(bencher: &mut Bencher<'_>, backend: B) {
    let body: Body<B> = |yielder, mut number| {
        loop {
            number = yielder.suspend(number + 1);
        }
    };
    let mut coroutine = Coroutine::new(backend, body).unwrap();
    bencher.iter_custom(|count| {
        count_up(count, |number| match coroutine.resume(number) {
            Resumed::Suspended(number) => number,
            Resumed::Finished(()) => unreachable!(),
        })
    });
}

fn switch_corosensei(bencher: &mut Bencher<'_>) {
    let mut coroutine = corosensei::Coroutine::<u64, u64, ()>::new(|yielder, mut number| {
        loop {
            number = yielder.suspend(number + 1);
        }
    });
    bencher.iter_custom(|count| {
        count_up(count, |number| match coroutine.resume(number) {
            CoroutineResult::Yield(number) => number,
            CoroutineResult::Return(()) => unreachable!(),
        })
    });
}

#[cfg(all(target_os = "linux", target_env = "gnu", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[expect(unsafe_code)]
fn switch_swapcontext(bencher: &mut Bencher<'_>) {
    use std::mem::MaybeUninit;
    static mut CONTEXTS: MaybeUninit<[libc::ucontext_t; 2]> = MaybeUninit::zeroed();
    static mut NUMBER: u64 = 0;

    fn context(index: usize) -> *mut libc::ucontext_t {
        (&raw mut CONTEXTS).cast::<libc::ucontext_t>().wrapping_add(index)
    }
    extern "C" fn body() {
        loop {
            // SAFETY: one thread uses the statics, and context 0 was saved by the swap that came here.
            unsafe {
                NUMBER += 1;
                libc::swapcontext(context(1), context(0));
            }
        }
    }
    let mut stack = vec![0u8; 64 * 1024];
    // SAFETY: one thread uses the statics, and the stack outlives every swap.
    unsafe {
        libc::getcontext(context(1));
        (*context(1)).uc_stack.ss_sp = stack.as_mut_ptr().cast();
        (*context(1)).uc_stack.ss_size = stack.len();
        libc::makecontext(context(1), body, 0);
        bencher.iter_custom(|count| {
            count_up(count, |number| {
                NUMBER = number;
                libc::swapcontext(context(0), context(1));
                NUMBER
            })
        });
    }
}

/// Two threads pass a number back and forth. Each waits for its own side, and `None` ends the second.
fn switch_condvar(bencher: &mut Bencher<'_>) {
    let (turn, changed) = (Mutex::new((0, None)), Condvar::new());
    let give = |side: u8, number: Option<u64>| {
        *turn.lock().unwrap() = (side, number);
        changed.notify_one();
    };
    let wait = |side: u8| changed.wait_while(turn.lock().unwrap(), |turn| turn.0 != side).unwrap().1;
    thread::scope(|scope| {
        scope.spawn(|| {
            while let Some(number) = wait(1) {
                give(0, Some(number + 1));
            }
        });
        bencher.iter_custom(|count| {
            count_up(count, |number| {
                give(1, Some(number));
                wait(0).unwrap()
            })
        });
        give(1, None);
    });
}

fn switch(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("switch");
    if Backend::available().contains(&Backend::Native) {
        group.bench_function("native", |bencher| switch_ours(bencher, Native));
    }
    group.bench_function("corosensei", switch_corosensei);
    group.bench_function("runtime-choice", |bencher| switch_ours(bencher, black_box(Backend::default())));
    if Backend::available().contains(&Backend::Ucontext) {
        group.bench_function("ucontext", |bencher| switch_ours(bencher, Ucontext));
    }
    #[cfg(all(
        target_os = "linux",
        target_env = "gnu",
        any(target_arch = "x86_64", target_arch = "aarch64")
    ))]
    group.bench_function("swapcontext", switch_swapcontext);
    group.bench_function("pthread", |bencher| switch_ours(bencher, Pthread));
    group.bench_function("condvar", switch_condvar);
}

/// Splits `count` yields among the coroutines.
fn shares(count: u64) -> impl Iterator<Item = u64> {
    (0..YIELDERS).map(move |index| (count + index) / YIELDERS)
}

/// Splits `count` tasks into batches.
fn batches(count: u64) -> impl Iterator<Item = u64> {
    (0..count).step_by(BATCH as usize).map(move |done| BATCH.min(count - done))
}

fn tokio_runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().build().unwrap()
}

#[expect(unsafe_code)]
fn may_spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> may::coroutine::JoinHandle<T> {
    // SAFETY: these bodies use no thread-local storage and little stack.
    unsafe { may::coroutine::spawn(body) }
}

/// Times `work` on may's one worker, so that no wake-up between threads is counted.
fn time_in_may(work: impl FnOnce() + Send + 'static) -> Duration {
    may_spawn(|| timed(work)).join().unwrap()
}

fn yields(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("yield");
    group.bench_function("native", |bencher| {
        let mut scheduler = Scheduler::new(black_box(Backend::Native), ()).unwrap();
        bencher.iter_custom(|count| {
            for share in shares(count) {
                scheduler
                    .spawn(TaskOptions::new(), move |task| (0..share).for_each(|_| task.yield_now()))
                    .unwrap();
            }
            timed(|| scheduler.run())
        });
    });
    group.bench_function("corosensei", |bencher| {
        bencher.iter_custom(|count| {
            let make = |share| {
                corosensei::Coroutine::<(), (), ()>::new(move |yielder, ()| {
                    (0..share).for_each(|_| yielder.suspend(()))
                })
            };
            let mut queue: VecDeque<_> = shares(count).map(make).collect();
            // Unmapping a stack is slow, and no part of a yield.
            let mut finished = Vec::with_capacity(queue.len());
            timed(|| {
                while let Some(mut coroutine) = queue.pop_front() {
                    match coroutine.resume(()) {
                        CoroutineResult::Yield(()) => queue.push_back(coroutine),
                        CoroutineResult::Return(()) => finished.push(coroutine),
                    }
                }
            })
        });
    });
    group.bench_function("may", |bencher| {
        bencher.iter_custom(|count| {
            time_in_may(move || {
                let make = |share| may_spawn(move || (0..share).for_each(|_| may::coroutine::yield_now()));
                let all: Vec<_> = shares(count).map(make).collect();
                all.into_iter().for_each(|coroutine| coroutine.join().unwrap());
            })
        });
    });
    group.bench_function("tokio", |bencher| {
        let runtime = tokio_runtime();
        bencher.iter_custom(|count| {
            let body = |share| async move {
                for _ in 0..share {
                    tokio::task::yield_now().await;
                }
            };
            let all: Vec<_> = shares(count).map(|share| runtime.spawn(body(share))).collect();
            timed(|| all.into_iter().for_each(|task| runtime.block_on(task).unwrap()))
        });
    });
}

fn spawn(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("spawn");
    group.bench_function("native", |bencher| {
        let mut scheduler = Scheduler::new(black_box(Backend::Native), ()).unwrap();
        bencher.iter_custom(|count| {
            timed(|| {
                for batch in batches(count) {
                    let make = |number| scheduler.spawn(TaskOptions::new(), move |_| number).unwrap();
                    let all: Vec<_> = (0..batch).map(make).collect();
                    scheduler.run();
                    all.into_iter().for_each(|task| _ = black_box(task.into_result().unwrap()));
                }
            })
        });
    });
    group.bench_function("tokio", |bencher| {
        let runtime = tokio_runtime();
        let work = async |count| {
            for batch in batches(count) {
                let all: Vec<_> = (0..batch).map(|number| tokio::spawn(async move { number })).collect();
                for task in all {
                    black_box(task.await.unwrap());
                }
            }
        };
        bencher.iter_custom(|count| timed(|| runtime.block_on(work(count))));
    });
    group.bench_function("may", |bencher| {
        bencher.iter_custom(|count| {
            time_in_may(move || {
                for batch in batches(count) {
                    let all: Vec<_> = (0..batch).map(|number| may_spawn(move || number)).collect();
                    all.into_iter().for_each(|coroutine| _ = black_box(coroutine.join().unwrap()));
                }
            })
        });
    });
}

fn configure() -> Criterion {
    may::config().set_workers(1);
    settings::criterion()
}

criterion_group!(name = benches; config = configure(); targets = switch, yields, spawn);
criterion_main!(benches);
