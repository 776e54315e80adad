//! The stackful backends beside their peers. Each time is for one resume and suspend, one yield, or one
//! task's whole life.

mod contest;
mod settings;
mod switches;

use cellfs_benches::timed;
use contest::contest;
use cor_backends::{Backend, Scheduler, TaskOptions};
use corosensei::CoroutineResult;
use std::collections::VecDeque;
use std::hint::black_box;
use std::time::Duration;

/// How many coroutines take turns in `yield`.
const YIELDERS: u64 = 8;
/// How many tasks `spawn` makes before it runs them.
const BATCH: u64 = 100;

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

fn yield_ours(count: u64) -> Duration {
    let mut scheduler = Scheduler::new(black_box(Backend::Native), ()).unwrap();
    for share in shares(count) {
        scheduler.spawn(TaskOptions::new(), move |task| (0..share).for_each(|_| task.yield_now())).unwrap();
    }
    timed(|| scheduler.run())
}

fn yield_corosensei(count: u64) -> Duration {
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
}

fn yield_may(count: u64) -> Duration {
    time_in_may(move || {
        let make = |share| may_spawn(move || (0..share).for_each(|_| may::coroutine::yield_now()));
        let all: Vec<_> = shares(count).map(make).collect();
        all.into_iter().for_each(|coroutine| coroutine.join().unwrap());
    })
}

fn yield_tokio(count: u64) -> Duration {
    let runtime = tokio_runtime();
    let body = |share| async move {
        for _ in 0..share {
            tokio::task::yield_now().await;
        }
    };
    let all: Vec<_> = shares(count).map(|share| runtime.spawn(body(share))).collect();
    timed(|| all.into_iter().for_each(|task| runtime.block_on(task).unwrap()))
}

fn spawn_ours(count: u64) -> Duration {
    let mut scheduler = Scheduler::new(black_box(Backend::Native), ()).unwrap();
    timed(|| {
        for batch in batches(count) {
            let make = |number| scheduler.spawn(TaskOptions::new(), move |_| number).unwrap();
            let all: Vec<_> = (0..batch).map(make).collect();
            scheduler.run();
            all.into_iter().for_each(|task| _ = black_box(task.into_result().unwrap()));
        }
    })
}

fn spawn_tokio(count: u64) -> Duration {
    let runtime = tokio_runtime();
    let work = async {
        for batch in batches(count) {
            let all: Vec<_> = (0..batch).map(|number| tokio::spawn(async move { number })).collect();
            for task in all {
                black_box(task.await.unwrap());
            }
        }
    };
    timed(|| runtime.block_on(work))
}

fn spawn_may(count: u64) -> Duration {
    time_in_may(move || {
        for batch in batches(count) {
            let all: Vec<_> = (0..batch).map(|number| may_spawn(move || number)).collect();
            all.into_iter().for_each(|coroutine| _ = black_box(coroutine.join().unwrap()));
        }
    })
}

fn main() {
    let switches = switches::contenders();
    // `scripts/switch-counts` runs one contender's loop, with nothing around it.
    if let [_, flag, name, count] = &Vec::from_iter(std::env::args())[..]
        && flag == "--switches"
    {
        let (_, _, time) = switches.iter().find(|switch| switch.0 == name).expect("no such contender");
        time(count.parse().expect("the count is a number"));
        return;
    }

    may::config().set_workers(1);
    let criterion = &mut settings::criterion().configure_from_args();
    let pairs = [
        ["native", "corosensei"],
        ["runtime-choice", "corosensei"],
        ["nested", "corosensei-nested"],
        ["native", "boost"],
        ["ucontext", "swapcontext"],
        ["pthread", "condvar"],
    ];
    contest(criterion, "switch", &switches, &pairs);
    contest(
        criterion,
        "yield",
        &[
            ("native", 400_000, yield_ours),
            ("corosensei", 400_000, yield_corosensei),
            ("may", 50_000, yield_may),
            ("tokio", 50_000, yield_tokio),
        ],
        &[["native", "corosensei"], ["native", "may"], ["native", "tokio"]],
    );
    contest(
        criterion,
        "spawn",
        &[("native", 20_000, spawn_ours), ("tokio", 20_000, spawn_tokio), ("may", 5000, spawn_may)],
        &[["native", "tokio"], ["native", "may"]],
    );
    criterion.final_summary();
}
