//! Stackless coroutines beside tokio's single-threaded runtime, and the cost of each scheduling policy.

mod contest;
mod settings;

use contest::contest;
use cor_backends::Priority;
use cor_backends::stackless::{Executor, Policy, Remote, System, wait, yield_now};
use criterion::{Criterion, criterion_group, criterion_main};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

const COROUTINES: u64 = 8;
/// In `policy-contended`, an urgent coroutine is woken once in this many yields.
const YIELDS_PER_WAKE_UP: u64 = 1000;

/// The share of `total` yields that falls to one of the coroutines.
async fn yielder<F: Future>(index: u64, total: u64, yield_now: impl Fn() -> F) {
    for _ in 0..(total + index) / COROUTINES {
        yield_now().await;
    }
}

fn ours(executor: Executor, yields: u64) -> Duration {
    for index in 0..COROUTINES {
        executor.spawn(yielder(index, yields, yield_now), Priority::default());
    }
    let start = Instant::now();
    executor.run();
    start.elapsed()
}

fn tokio<F: Future + Send + 'static>(
    yields: u64,
    yield_now: impl Fn() -> F + Copy + Send + 'static,
) -> Duration {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let tasks = Vec::from_iter((0..COROUTINES).map(|index| runtime.spawn(yielder(index, yields, yield_now))));
    let start = Instant::now();
    runtime.block_on(async {
        for task in tasks {
            task.await.unwrap();
        }
    });
    start.elapsed()
}

/// Two executors on one core. The urgent one sets `served` whenever its key 0 is woken. Returns the time
/// that `background` takes on the other.
fn beside_urgent<F: Future<Output = ()> + 'static>(
    policy: Policy,
    background: impl FnOnce(Remote, Arc<AtomicBool>) -> F,
) -> Duration {
    let system = System::new(1, policy);
    let (served, stop) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    let (sender, receiver) = mpsc::channel();
    let (urgent_system, urgent_served, stopped) = (system.clone(), served.clone(), stop.clone());
    let urgent = thread::spawn(move || {
        let executor = urgent_system.executor();
        let remote = executor.remote();
        let serve = async move {
            sender.send(remote).unwrap();
            while !stopped.load(Relaxed) {
                wait(0).await;
                urgent_served.store(true, Relaxed);
            }
        };
        executor.spawn(serve, Priority::HIGHEST);
        executor.run();
    });
    let (remote, executor) = (receiver.recv().unwrap(), system.executor());
    executor.spawn(background(remote.clone(), served), Priority::LOWEST);
    let start = Instant::now();
    executor.run();
    let elapsed = start.elapsed();
    stop.store(true, Relaxed);
    remote.wake(0);
    urgent.join().unwrap();
    elapsed
}

/// What urgent work costs the background: the time of a yield, hand-overs included.
fn contended(policy: Policy, yields: u64) -> Duration {
    beside_urgent(policy, |urgent, _| async move {
        for count in 1..=yields {
            if count % YIELDS_PER_WAKE_UP == 0 {
                urgent.wake(0);
            }
            yield_now().await;
        }
    })
}

/// What the background costs urgent work: the time from a wake-up until the waker sees that it was served.
fn response(policy: Policy, requests: u64) -> Duration {
    beside_urgent(policy, |urgent, served| async move {
        for _ in 0..requests {
            urgent.wake(0);
            while !served.swap(false, Relaxed) {
                yield_now().await;
            }
        }
    })
}

fn bench(criterion: &mut Criterion) {
    contest(
        criterion,
        "async-yield",
        &[
            ("stackless", 200_000, |yields| ours(Executor::new(), yields)),
            ("tokio", 50_000, |yields| tokio(yields, tokio::task::yield_now)),
            // tokio's own yield also defers to its driver. This is the very future that ours runs.
            ("tokio-same-future", 50_000, |yields| tokio(yields, yield_now)),
            ("relaxed", 200_000, |yields| ours(System::new(1, Policy::Relaxed).executor(), yields)),
            ("strict", 200_000, |yields| ours(System::new(1, Policy::Strict).executor(), yields)),
        ],
        &[
            ["stackless", "tokio-same-future"],
            ["stackless", "tokio"],
            ["relaxed", "stackless"],
            ["strict", "stackless"],
        ],
    );
    contest(
        criterion,
        "policy-contended",
        &[
            ("relaxed", 300_000, |yields| contended(Policy::Relaxed, yields)),
            ("strict", 300_000, |yields| contended(Policy::Strict, yields)),
        ],
        &[["strict", "relaxed"]],
    );
    contest(
        criterion,
        "policy-response",
        &[
            ("relaxed", 20, |requests| response(Policy::Relaxed, requests)),
            ("strict", 200, |requests| response(Policy::Strict, requests)),
        ],
        &[["strict", "relaxed"]],
    );
}

criterion_group!(name = benches; config = settings::criterion(); targets = bench);
criterion_main!(benches);
