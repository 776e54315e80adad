//! Every interleaving of the cross-thread wake-up. A lost wake-up shows as a deadlock of the model.

use super::{Executor, Policy, System, wait};
use crate::Priority;
use loom::cell::UnsafeCell;
use loom::sync::atomic::{AtomicBool, Ordering};
use loom::thread;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

fn model(test: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(test);
}

/// The clock never ticks, so that the model does not depend on time.
fn one_core() -> System {
    System::with_tick(1, Policy::Strict, Duration::MAX)
}

/// Ends once each of `threads` threads has set a flag and called the waker. Only the wake-up orders the flag.
fn woken_by(threads: usize) -> impl Future<Output = ()> {
    let flags: Arc<[AtomicBool]> = (0..threads).map(|_| AtomicBool::new(false)).collect();
    let mut unstarted = 0..threads;
    poll_fn(move |context| {
        for index in unstarted.by_ref() {
            let (flags, waker) = (flags.clone(), context.waker().clone());
            thread::spawn(move || {
                flags[index].store(true, Ordering::Relaxed);
                waker.wake();
            });
        }
        if flags.iter().all(|flag| flag.load(Ordering::Relaxed)) { Poll::Ready(()) } else { Poll::Pending }
    })
}

fn finish(executor: Executor, future: impl Future<Output = ()> + 'static, priority: Priority) {
    let handle = executor.spawn(future, priority);
    executor.run();
    assert_eq!(handle.into_result(), Ok(()));
}

#[test]
fn no_wake_up_from_two_threads_is_lost() {
    model(|| finish(Executor::new(), woken_by(2), Priority::HIGHEST));
}

#[test]
fn no_wake_up_is_lost_in_a_system() {
    model(|| finish(one_core().executor(), woken_by(2), Priority::HIGHEST));
}

#[test]
fn a_key_is_woken_before_during_or_after_its_wait() {
    model(|| {
        let executor = Executor::new();
        let remote = executor.remote();
        thread::spawn(move || (0..2).for_each(|_| remote.wake(7)));
        let twice = async {
            wait(7).await;
            wait(7).await;
        };
        finish(executor, twice, Priority::HIGHEST);
    });
}

/// loom fails the model if two accesses to the cell are not ordered.
#[test]
#[allow(unsafe_code)]
fn one_core_runs_one_executor_at_a_time() {
    struct Counter(UnsafeCell<u32>);
    // SAFETY: only the holder of the one core touches the cell, which is what the model checks.
    unsafe impl Sync for Counter {}

    model(|| {
        let (system, counter) = (one_core(), Arc::new(Counter(UnsafeCell::new(0))));
        let count = |system: System, counter: Arc<Counter>, level| {
            let twice = async move {
                for _ in 0..2 {
                    // SAFETY: as above.
                    counter.0.with_mut(|count| unsafe { *count += 1 });
                    super::yield_now().await;
                }
            };
            finish(system.executor(), twice, Priority::new(level));
        };
        let (other_system, other_counter) = (system.clone(), counter.clone());
        let other = thread::spawn(move || count(other_system, other_counter, 1));
        count(system, counter.clone(), 2);
        other.join().unwrap();
        // SAFETY: both executors have ended.
        assert_eq!(counter.0.with(|count| unsafe { *count }), 4);
    });
}

#[test]
fn strict_runs_a_woken_urgent_coroutine_before_its_waker_goes_on() {
    model(|| {
        let (system, urgent_ran) = (one_core(), Arc::new(AtomicBool::new(false)));
        let executor = system.executor();
        let (remote, ran) = (executor.remote(), urgent_ran.clone());
        let background = async move {
            // The first wake-up can make the other executor publish its bitmap during the second.
            remote.wake(2);
            remote.wake(1);
            super::yield_now().await;
            assert!(ran.load(Ordering::Relaxed));
        };
        let idle = async move {
            thread::spawn(move || finish(system.executor(), background, Priority::default()));
            wait(2).await;
        };
        let urgent = async move {
            wait(1).await;
            urgent_ran.store(true, Ordering::Relaxed);
        };
        executor.spawn(idle, Priority::LOWEST);
        finish(executor, urgent, Priority::HIGHEST);
    });
}
