//! Locks and channels.

use super::*;
use cor_backends::mn::sync::{Condvar, Mutex, channel};
use cor_backends::mn::{self, Builder, JoinHandle};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, TryRecvError};

/// Starts `count` threads, of which every fourth is native.
fn mixed(
    runtime: &Runtime,
    count: usize,
    body: impl Fn(usize) + Clone + Send + 'static,
) -> Vec<JoinHandle<()>> {
    let start = |index| {
        let body = body.clone();
        let body = move || body(index);
        if index % 4 == 0 { Builder::new().spawn_native(body).unwrap() } else { runtime.spawn(body) }
    };
    (0..count).map(start).collect()
}

#[test]
fn a_mutex_excludes_across_a_yield() {
    let (runtime, total) = (Runtime::new(2).unwrap(), Arc::new(Mutex::new(0)));
    let shared = total.clone();
    let threads = mixed(&runtime, 12, move |_| {
        for _ in 0..100 {
            let mut total = shared.lock();
            let before = *total;
            mn::yield_now();
            *total = before + 1;
        }
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    assert_eq!(*total.try_lock().unwrap(), 1200);
}

#[test]
fn a_turn_goes_round_with_no_lost_wake_up() {
    let (runtime, state) = (Runtime::new(3).unwrap(), Arc::new((Mutex::new(0), Condvar::new())));
    let shared = state.clone();
    let threads = mixed(&runtime, 6, move |index| {
        for _ in 0..200 {
            *shared.1.wait_while(shared.0.lock(), |turn| *turn % 6 != index) += 1;
            shared.1.notify_all();
        }
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    assert_eq!(*state.0.lock(), 1200);
}

#[test]
fn waits_time_out() {
    let body = || {
        let (mutex, (sender, receiver)) = (Mutex::new(()), channel());
        assert!(Condvar::new().wait_timeout(mutex.lock(), SHORT).1);
        assert_eq!(receiver.recv_timeout(SHORT), Err(RecvTimeoutError::Timeout));
        sender.send(1).unwrap();
        drop(sender);
        assert_eq!(receiver.recv_timeout(FOREVER), Ok(1));
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    };
    run(1, body);
    body();
}

#[test]
fn a_timeout_that_races_with_a_send_loses_and_repeats_nothing() {
    let (runtime, (sender, receiver)) = (Runtime::new(2).unwrap(), channel());
    let received = runtime.spawn(move || {
        let attempts = std::iter::repeat_with(|| receiver.recv_timeout(Duration::from_millis(1)));
        attempts
            .take_while(|result| *result != Err(RecvTimeoutError::Disconnected))
            .flatten()
            .collect::<Vec<u64>>()
    });
    for number in 0..200 {
        std::thread::sleep(Duration::from_micros(800 + 2 * number));
        sender.send(number).unwrap();
    }
    drop(sender);
    assert!(received.join().unwrap().into_iter().eq(0..200));
}

#[test]
fn a_send_with_no_receiver_gives_the_value_back() {
    let (sender, receiver) = channel();
    drop(receiver);
    assert_eq!(sender.send(5).unwrap_err().0, 5);
}
