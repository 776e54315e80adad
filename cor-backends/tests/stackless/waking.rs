//! Keys, and wakers from anywhere.

use crate::{Log, block_on, poll_once};
use cor_backends::Priority;
use cor_backends::stackless::{Executor, coroutine_run, wait, wake, yield_now};
use futures_channel::oneshot;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Poll, Waker};
use std::thread;
use std::time::Duration;

async fn own_waker() -> Waker {
    poll_fn(|context| Poll::Ready(context.waker().clone())).await
}

#[test]
fn each_early_wake_ends_one_wait_for_its_own_key() {
    block_on(async {
        wake(1);
        wake(1);
        assert!(!poll_once(pin!(wait(2))).await);
        assert!(poll_once(pin!(wait(1))).await);
        assert!(poll_once(pin!(wait(1))).await);
        assert!(!poll_once(pin!(wait(1))).await);
    });
}

#[test]
fn each_late_wake_ends_the_oldest_wait() {
    let log = Log::new();
    block_on(async move {
        for number in 0..3 {
            let log = log.clone();
            let waiter = async move {
                wait(u64::MAX).await;
                log.push(number);
            };
            coroutine_run(waiter, Priority::HIGHEST);
        }
        for woken in 0..=3 {
            yield_now().await;
            assert_eq!(log.events(), Vec::from_iter(0..woken));
            wake(u64::MAX);
        }
    });
}

#[test]
fn a_wait_dropped_after_its_wake_passes_it_on() {
    block_on(async {
        let (mut first, mut second) = (Box::pin(wait(1)), pin!(wait(1)));
        assert!(!poll_once(first.as_mut()).await && !poll_once(second.as_mut()).await);
        wake(1);
        assert!(!poll_once(second.as_mut()).await);
        drop(first);
        assert!(poll_once(second).await);
        assert!(!poll_once(pin!(wait(1))).await);
    });
}

#[test]
fn executors_have_their_own_keys() {
    block_on(async { wake(1) });
    assert!(!block_on(async { poll_once(pin!(wait(1))).await }));
}

#[test]
fn another_crates_channel_wakes_from_another_thread_and_is_no_deadlock() {
    let (sender, receiver) = oneshot::channel();
    thread::spawn(move || {
        thread::sleep(Duration::from_millis(120));
        sender.send("hello").unwrap();
    });
    assert_eq!(block_on(async { coroutine_run(receiver, Priority::LOWEST).await }), Ok("hello"));
}

#[test]
fn two_executors_play_ping_pong() {
    const ROUNDS: u32 = 2000;
    let here = Executor::new();
    let to_here = here.remote();
    let (sender, receiver) = oneshot::channel();
    let other = thread::spawn(move || {
        let there = Executor::new();
        sender.send(there.remote()).unwrap();
        let answer = async move {
            for _ in 0..ROUNDS {
                wait(0).await;
                to_here.wake(0);
            }
        };
        there.spawn(answer, Priority::default());
        there.run();
    });
    let serve = async move {
        let to_there = receiver.await.unwrap();
        for _ in 0..ROUNDS {
            to_there.wake(0);
            wait(0).await;
        }
        poll_once(pin!(wait(0))).await
    };
    let spare_wake_up = here.spawn(serve, Priority::default());
    here.run();
    other.join().unwrap();
    assert_eq!(spare_wake_up.into_result(), Ok(false));
}

#[test]
fn many_wakes_make_one_poll_and_a_stale_waker_makes_none() {
    block_on(async {
        let stale = coroutine_run(own_waker(), Priority::HIGHEST).await;
        // This takes the place of the coroutine that has ended.
        let polls = Log::new();
        let log = polls.clone();
        let counted = poll_fn(move |context| {
            log.push(context.waker().clone());
            if log.events().len() == 3 { Poll::Ready(()) } else { Poll::Pending }
        });
        coroutine_run(counted, Priority::HIGHEST);
        yield_now().await;
        let current = polls.events().remove(0);
        for (waker, expected) in [(&stale, 1), (&current, 2), (&current, 3), (&current, 3)] {
            (0..3).for_each(|_| waker.wake_by_ref());
            thread::scope(|scope| _ = scope.spawn(|| (0..3).for_each(|_| waker.wake_by_ref())));
            yield_now().await;
            assert_eq!(polls.events().len(), expected);
        }
    });
}

#[test]
fn a_waker_that_outlives_its_executor_wakes_nobody_in_the_next() {
    let stale = block_on(own_waker());
    let executor = Executor::new();
    let (remote, polls) = (executor.remote(), Log::new());
    let (log, mut waiting) = (polls.clone(), Box::pin(wait(1)));
    let counted = poll_fn(move |context| {
        log.push(());
        waiting.as_mut().poll(context)
    });
    executor.spawn(counted, Priority::HIGHEST);
    let waker = async move {
        stale.wake();
        yield_now().await;
        wake(1);
    };
    executor.spawn(waker, Priority::LOWEST);
    executor.run();
    remote.wake(1);
    assert_eq!(polls.events().len(), 2);
}

/// Counts how often the thread was scheduled, which load on the machine does not inflate as it does time.
#[cfg(target_os = "linux")]
#[test]
fn idle_executors_sleep() {
    use cor_backends::stackless::{Policy, System, readable, sleep};

    fn switches_and_ticks() -> (u64, u64) {
        let read = |name| std::fs::read_to_string(format!("/proc/thread-self/{name}")).unwrap();
        let (status, stat) = (read("status"), read("stat"));
        let switches = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:")).unwrap();
        let times = stat.rsplit(") ").next().unwrap().split(' ').skip(11).take(2);
        (switches.trim().parse().unwrap(), times.map(|ticks| ticks.parse::<u64>().unwrap()).sum())
    }

    const NAP: Duration = Duration::from_millis(300);
    for executor in [Executor::new(), System::new(1, Policy::Relaxed).executor()] {
        let (remote, (reader, writer)) = (executor.remote(), std::io::pipe().unwrap());
        thread::spawn(move || {
            thread::sleep(NAP);
            remote.wake(1);
            thread::sleep(NAP);
            drop(writer);
        });
        let idle = async move {
            let before = switches_and_ticks();
            wait(1).await;
            readable(&reader).await.unwrap();
            sleep(NAP).await;
            (before, switches_and_ticks())
        };
        let idle = executor.spawn(idle, Priority::default());
        executor.run();
        let (before, after) = idle.into_result().unwrap();
        assert!(after.0 - before.0 < 100 && after.1 - before.1 < 10, "{before:?} {after:?}");
    }
}
