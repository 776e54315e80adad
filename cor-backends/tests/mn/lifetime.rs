//! Unwinding, and dropping a runtime.

use super::*;
use cor_backends::mn::net::UnixStream;
use cor_backends::mn::{self, sync};
use std::io::Read;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::{panic, thread};

#[test]
fn dropping_the_runtime_unwinds_every_kind_of_wait_once() {
    let waits: [fn(); 5] = [
        || mn::sleep(FOREVER),
        || loop {
            mn::yield_now()
        },
        || _ = sync::channel::<()>().1.recv(),
        || _ = UnixStream::pair().unwrap().0.read(&mut [0]),
        || _ = (panic::catch_unwind(|| mn::sleep(FOREVER)), mn::sleep(FOREVER)),
    ];
    let (runtime, drops) = (Runtime::new(2).unwrap(), Arc::new(AtomicUsize::new(0)));
    let (report, started) = mpsc::channel();
    let threads = waits.map(|wait| {
        let (drops, report) = (drops.clone(), report.clone());
        runtime.spawn(move || {
            let _counted = OnDrop(|| _ = drops.fetch_add(1, Ordering::Relaxed));
            report.send(()).unwrap();
            wait();
        })
    });
    assert_eq!(started.iter().take(5).count(), 5);
    drop(runtime);
    assert_eq!(drops.load(Ordering::Relaxed), 5);
    assert!(threads.into_iter().all(|thread| thread.join().is_err()));
}

#[test]
fn the_drop_ends_though_destructors_need_each_others_locks() {
    let (runtime, total) = (Runtime::new(1).unwrap(), Arc::new(sync::Mutex::new(0)));
    let (needs, holds) = (total.clone(), total.clone());
    runtime.spawn(move || {
        let _adds = OnDrop(|| *needs.lock() += 1);
        mn::sleep(FOREVER);
    });
    runtime.spawn(move || drop((holds.lock(), mn::sleep(FOREVER))));
    runtime.spawn(|| ()).join().unwrap();
    drop(runtime);
    assert_eq!(*total.lock(), 1);
}

#[test]
fn the_drop_ends_though_a_destructor_waits_with_a_lock_that_another_needs() {
    let (runtime, total) = (Runtime::new(1).unwrap(), Arc::new(sync::Mutex::new(0)));
    let (needs, holds) = (total.clone(), total.clone());
    runtime.spawn(move || {
        let _held = holds.lock();
        let _waits = OnDrop(|| mn::sleep(Duration::from_millis(1)));
        mn::sleep(FOREVER);
    });
    runtime.spawn(move || {
        let _adds = OnDrop(|| *needs.lock() += 1);
        mn::sleep(FOREVER);
    });
    runtime.spawn(|| ()).join().unwrap();
    drop(runtime);
    assert_eq!(*total.lock(), 1);
}

#[test]
fn a_thread_may_drop_its_own_runtime() {
    let (runtime, (sender, receiver)) = (Runtime::new(2).unwrap(), sync::channel::<Runtime>());
    let thread = runtime.spawn(move || {
        drop(receiver.recv());
        mn::spawn(|| ()).is_finished()
    });
    sender.send(runtime).unwrap();
    assert!(thread.join().unwrap(), "a thread that is spawned too late fails at once");
}

#[test]
fn a_destructor_that_yields_during_a_panic_shows_it_to_nobody() {
    run(1, || {
        let watcher = mn::spawn(|| (0..50).any(|_| (mn::yield_now(), thread::panicking()).1));
        let failing = mn::spawn(|| {
            let _waits = OnDrop(|| _ = (mn::yield_now(), mn::sleep(Duration::from_millis(1))));
            panic!("boom");
        });
        assert!(failing.join().is_err() && !watcher.join().unwrap());
    });
}

#[test]
fn a_destructor_may_join_its_neighbour_during_a_panic() {
    let joined = run(1, || {
        let (report, result) = sync::channel();
        mn::spawn(move || {
            let mut neighbour = Some(mn::spawn(|| (mn::yield_now(), 7).1));
            let _joins = OnDrop(|| _ = report.send(neighbour.take().unwrap().join().ok()));
            panic!("boom");
        });
        result.recv()
    });
    assert_eq!(joined, Ok(Some(7)));
}
