//! One executor: order, nesting, joining and failure.

use crate::{Log, block_on, panic_message};
use cor_backends::Priority;
use cor_backends::stackless::{Executor, coroutine_run, sleep, wait, wake, yield_now};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default()
    })]

    /// Steps run by level, then by round, then in order of creation.
    #[test]
    fn the_schedule_is_a_sort(coroutines in prop::collection::vec((0..6u8, 1..5u32), 0..30)) {
        let (executor, log, mut expected) = (Executor::new(), Log::new(), Vec::new());
        for (index, (level, rounds)) in coroutines.into_iter().enumerate() {
            let (level, log) = (level * 12, log.clone());
            expected.extend((0..rounds).map(|round| (level, round, index)));
            let steps = async move {
                for round in 0..rounds {
                    log.push((level, round, index));
                    yield_now().await;
                }
            };
            executor.spawn(steps, Priority::new(level));
        }
        executor.run();
        expected.sort_unstable();
        prop_assert_eq!(log.events(), expected);
    }
}

#[test]
fn the_outer_call_runs_everything_and_nested_calls_only_add() {
    let log = Log::new();
    let (outer, urgent, idle) = (log.clone(), log.clone(), log.clone());
    block_on(async move {
        coroutine_run(async move { idle.push("idle") }, Priority::LOWEST);
        coroutine_run(async move { urgent.push("urgent") }, Priority::HIGHEST);
        outer.push("added");
        yield_now().await;
        outer.push("resumed");
    });
    assert_eq!(log.events(), ["added", "urgent", "resumed", "idle"]);
    assert_eq!(block_on(async { 1 }), 1, "the next call is an outer one again");
}

#[test]
fn a_join_gets_the_result_before_or_after_the_end() {
    let results = block_on(async {
        let early = coroutine_run(async { Rc::new("early") }, Priority::HIGHEST);
        let late = coroutine_run(async { Rc::new("late") }, Priority::LOWEST);
        assert_eq!(
            coroutine_run(async {}, Priority::HIGHEST).into_result(),
            Err(cor_backends::JoinError::Unfinished)
        );
        (*late.await, *early.await)
    });
    assert_eq!(results, ("late", "early"));
}

#[test]
fn a_chain_of_100_000_joins_needs_no_stack() {
    fn depth(levels: u32) -> std::pin::Pin<Box<dyn Future<Output = u32>>> {
        Box::pin(async move {
            if levels == 0 { 0 } else { coroutine_run(depth(levels - 1), Priority::default()).await + 1 }
        })
    }
    assert_eq!(block_on(depth(100_000)), 100_000);
}

/// Counts its drops, and uses the executor as a destructor might.
struct Guard(Rc<Cell<u32>>);

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.set(self.0.get() + 1);
        wake(1);
        let held = self.0.clone();
        coroutine_run(async move { held.set(100) }, Priority::HIGHEST);
    }
}

#[test]
fn a_panic_reaches_the_caller_and_drops_the_other_coroutines_once() {
    let (executor, drops) = (Executor::new(), Rc::new(Cell::new(0)));
    for level in [0, 1, 9] {
        let guard = Guard(drops.clone());
        let holder = async move {
            wait(1).await;
            drop(guard);
        };
        executor.spawn(holder, Priority::new(level));
    }
    executor.spawn(async { panic!("out of cheese") }, Priority::new(5));
    assert_eq!(panic_message(|| executor.run()), "out of cheese");
    assert_eq!((drops.get(), Rc::strong_count(&drops)), (3, 1));
    assert_eq!(block_on(async { 1 }), 1);
}

#[test]
fn dropping_an_executor_drops_its_coroutines() {
    let (executor, drops) = (Executor::new(), Rc::new(Cell::new(0)));
    let guard = Guard(drops.clone());
    let handle = executor.spawn(async move { drop(guard) }, Priority::default());
    drop(executor);
    assert_eq!((drops.get(), Rc::strong_count(&drops)), (1, 1));
    assert!(panic_message(|| block_on(handle)).contains("executor was dropped"));
}

#[test]
fn a_deadlock_says_who_waits_for_what() {
    let message = panic_message(|| {
        block_on(async {
            coroutine_run(std::future::pending::<()>(), Priority::default());
            coroutine_run(wait(7), Priority::default()).await;
        })
    });
    let waits: Vec<&str> = message.lines().skip(1).map(str::trim).collect();
    let no_waker = "coroutine 1 waits for a future that kept no waker";
    assert_eq!(waits, ["coroutine 0 waits for coroutine 2", no_waker, "coroutine 2 waits for key 7"]);
}

#[test]
fn dropping_the_last_remote_reveals_a_deadlock() {
    let executor = Executor::new();
    (0..25).for_each(|key| _ = executor.spawn(wait(key), Priority::default()));
    let remote = executor.remote();
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(120));
        remote.wake(0);
    });
    let message = panic_message(|| executor.run());
    assert!(message.ends_with("coroutine 10 waits for key 10\n  and 14 more"), "{message}");
}

#[test]
fn misuse_names_the_cure() {
    assert!(panic_message(|| wake(1)).contains("start one with coroutine_run"));
    assert!(panic_message(|| block_on(async { Executor::new().run() })).contains("a thread of its own"));
}

#[test]
fn a_sleep_is_never_short_and_ends_while_others_are_busy() {
    let slept = block_on(async {
        let (start, slept) = (Instant::now(), Rc::new(Cell::new(None)));
        let result = slept.clone();
        let sleeper = async move {
            sleep(Duration::from_millis(20)).await;
            result.set(Some(start.elapsed()));
        };
        coroutine_run(sleeper, Priority::HIGHEST);
        while slept.get().is_none() {
            yield_now().await;
        }
        slept.get().unwrap()
    });
    assert!(slept >= Duration::from_millis(20));
}

#[test]
fn a_cancelled_sleep_leaves_no_timer() {
    let message = panic_message(|| {
        block_on(async {
            assert!(!crate::poll_once(std::pin::pin!(sleep(Duration::MAX))).await);
            wait(1).await;
        })
    });
    assert!(message.starts_with("deadlock"), "{message}");
}
