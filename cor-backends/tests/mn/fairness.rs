//! A thread that waits is served within a bounded number of another's turns. With one worker, the counts are exact.

use super::*;
use cor_backends::mn;
use cor_backends::mn::sync::{Condvar, Mutex, MutexGuard, channel};
use std::sync::Arc;

/// How often `turn` is called until `is_served`, up to a count that stands for never.
fn turns_until(is_served: impl Fn() -> bool, mut turn: impl FnMut()) -> usize {
    (0..1000).take_while(|_| !is_served()).map(|_| turn()).count()
}

/// The turns until all of `count` waiters have had a mutex that this thread unlocks and at once locks again.
fn turns_of_a_greedy_holder(count: usize, hold: fn(), relock: fn(&Mutex<()>) -> MutexGuard<'_, ()>) -> usize {
    run(1, move || {
        let mutex = Arc::new(Mutex::new(()));
        let mut guard = Some(mutex.lock());
        let wait = |mutex: Arc<Mutex<()>>| mn::spawn(move || drop(mutex.lock()));
        let waiters = Vec::from_iter(vec![mutex.clone(); count].into_iter().map(wait));
        (0..2).for_each(|_| mn::yield_now());
        turns_until(
            || waiters.iter().all(mn::JoinHandle::is_finished),
            || {
                hold();
                guard = None;
                guard = Some(relock(&mutex));
            },
        )
    })
}

#[test]
fn a_waiter_gets_a_mutex_that_is_taken_again_at_once() {
    let holds: [(fn(), usize); 3] =
        [(|| mn::sleep(Duration::from_micros(200)), 10), (mn::yield_now, 10), (|| (), 100)];
    for (hold, most) in holds {
        for count in [1, 5] {
            let turns = turns_of_a_greedy_holder(count, hold, Mutex::lock);
            assert!(turns < most * count, "{turns} turns for {count} waiters");
        }
    }
}

#[test]
fn trying_does_not_starve_a_waiter_either() {
    fn spin(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
        loop {
            match mutex.try_lock() {
                Some(guard) => return guard,
                None => mn::yield_now(),
            }
        }
    }
    assert!(turns_of_a_greedy_holder(1, mn::yield_now, spin) < 10);
}

#[test]
fn a_condition_variable_serves_its_waiters_in_order_past_a_greedy_holder() {
    let (order, turns) = run(1, || {
        let shared = Arc::new((Mutex::new(Vec::new()), Condvar::new()));
        let waiters = [0, 1, 2].map(|number| {
            let shared = shared.clone();
            mn::spawn(move || shared.1.wait(shared.0.lock()).push(number))
        });
        (0..2).for_each(|_| mn::yield_now());
        let mut guard = Some(shared.0.lock());
        let turns = turns_until(
            || waiters.iter().all(mn::JoinHandle::is_finished),
            || {
                shared.1.notify_one();
                mn::yield_now();
                guard = None;
                guard = Some(shared.0.lock());
            },
        );
        (guard.unwrap().clone(), turns)
    });
    assert!(order == [0, 1, 2] && turns < 30, "{order:?} after {turns} turns");
}

#[test]
fn a_receiver_gets_a_value_though_another_takes_each_at_once() {
    let turns = run(1, || {
        let (sender, receiver) = channel();
        let ours = Arc::new(receiver);
        let theirs = ours.clone();
        let waiter = mn::spawn(move || theirs.recv());
        let turns = turns_until(
            || waiter.is_finished(),
            || {
                sender.send(()).unwrap();
                _ = ours.try_recv();
                mn::yield_now();
            },
        );
        drop(sender);
        assert_eq!(waiter.join().unwrap(), Ok(()));
        turns
    });
    assert!(turns < 10, "{turns}");
}

#[test]
fn a_channel_that_is_never_empty_starves_nobody() {
    let turns = run(1, || {
        let ((sender, receiver), other) = (channel(), mn::spawn(|| ()));
        turns_until(|| other.is_finished(), || _ = (sender.send(()), receiver.recv()))
    });
    assert!(turns < 200, "{turns}");
}

#[test]
fn a_starving_waiter_that_gives_up_frees_the_others() {
    run(1, || {
        let (sender, receiver) = channel();
        let receiver = Arc::new(receiver);
        let theirs = receiver.clone();
        let waiter = mn::spawn(move || theirs.recv_timeout(SHORT));
        (0..2).for_each(|_| mn::yield_now());
        for _ in 0..4 {
            sender.send(0).unwrap();
            assert_eq!(receiver.try_recv(), Ok(0));
            (0..2).for_each(|_| mn::yield_now());
        }
        assert!(waiter.join().unwrap().is_err());
        sender.send(1).unwrap();
        assert_eq!(receiver.try_recv(), Ok(1));
    });
}
