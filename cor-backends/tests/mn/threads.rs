//! Spawning, joining and scheduling.

use super::*;
use cor_backends::mn::{self, Builder, sync};
use cor_backends::{Backend, Coroutine, Resumed};
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Instant;

#[test]
fn yielding_threads_take_turns() {
    let order: String = run(1, || {
        let (sender, order) = sync::channel();
        for letter in ['a', 'b', 'c'] {
            let sender = sender.clone();
            mn::spawn(move || {
                for _ in 0..3 {
                    sender.send(letter).unwrap();
                    mn::yield_now();
                }
            });
        }
        drop(sender);
        order.collect()
    });
    assert_eq!(order, "abcabcabc");
}

#[test]
fn each_of_a_crowd_of_yielding_threads_waits_one_turn_of_the_others() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    const THREADS: usize = 1000;
    let waits = run(1, || {
        let clock = std::sync::Arc::new(AtomicUsize::new(0));
        let spawn = |_| {
            let clock = clock.clone();
            mn::spawn(move || {
                let wait = |_| {
                    let before = clock.fetch_add(1, Relaxed);
                    mn::yield_now();
                    clock.load(Relaxed) - before
                };
                // The first rounds are left out, in which the worker is still starting threads.
                Vec::from_iter((0..60).map(wait))[20..30].to_vec()
            })
        };
        Vec::from_iter(
            Vec::from_iter((0..THREADS).map(spawn)).into_iter().map(|thread| thread.join().unwrap()),
        )
    });
    assert_eq!(waits, [[THREADS; 10]; THREADS]);
}

#[test]
fn a_started_thread_never_moves_and_the_workers_share_the_load() {
    let runtime = Runtime::new(3).unwrap();
    let body = || {
        let home = thread::current().id();
        for _ in 0..5 {
            mn::yield_now();
            mn::sleep(Duration::from_millis(1));
            mn::blocking(|| ());
            assert_eq!(thread::current().id(), home);
        }
        home
    };
    // No thread ends before all are placed, so each goes to the worker that has fewest. Each has started before
    // the next is made, so a worker can lose one to another only by being slow to wake.
    let (gate, (report, started)) = (Arc::new(sync::Mutex::new(())), mpsc::channel());
    let closed = gate.lock();
    let start = |_| {
        let (gate, report) = (gate.clone(), report.clone());
        let thread = runtime.spawn(move || (report.send(()), drop(gate.lock()), body()).2);
        started.recv().unwrap();
        thread
    };
    let threads: Vec<_> = (0..300).map(start).collect();
    drop(closed);
    let mut counts = HashMap::new();
    threads.into_iter().for_each(|thread| *counts.entry(thread.join().unwrap()).or_insert(0) += 1);
    assert!(counts.len() == 3 && counts.values().all(|&count| count >= 20), "{counts:?}");

    // Each of these holds its worker until all three have one.
    let barrier = Arc::new(Barrier::new(3));
    let threads =
        [(); 3].map(|()| barrier.clone()).map(|barrier| runtime.spawn(move || barrier.wait().is_leader()));
    assert_eq!(threads.map(|thread| u8::from(thread.join().unwrap())).iter().sum::<u8>(), 1);
}

#[test]
fn an_idle_worker_starts_what_a_stuck_one_cannot() {
    let runtime = Runtime::new(2).unwrap();
    let ((release, gate), (report, stuck)) = (mpsc::channel::<()>(), mpsc::channel());
    runtime.spawn(move || (report.send(()), gate.recv()));
    stuck.recv().unwrap();
    // These stay alive, so by count half of them belong to the stuck worker.
    let (sender, started) = mpsc::channel();
    for sender in vec![sender; 20] {
        runtime.spawn(move || (sender.send(()), mn::sleep(FOREVER)));
    }
    assert_eq!(started.iter().take(20).count(), 20);
    drop(release);
}

#[test]
fn a_panic_reaches_the_joiner_and_nobody_else() {
    run(1, || {
        let payload = mn::spawn(|| panic!("boom")).join().unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"boom"));
        let payload = mn::spawn(|| mn::blocking(|| panic!("pool"))).join().unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"pool"));
        drop(mn::spawn(|| OnDrop(|| panic!("an unwanted result"))));
        assert_eq!(mn::spawn(thread::panicking).join().ok(), Some(false));
    });
}

#[test]
fn misuse_is_explained() {
    assert!(Runtime::new(0).unwrap_err().to_string().contains("1 to 1024 workers"));
    let payload = std::panic::catch_unwind(|| mn::spawn(|| ())).unwrap_err();
    assert!(payload.downcast_ref::<String>().unwrap().contains("Runtime::spawn"));
    assert!(run(1, || Builder::new().stack_size(usize::MAX).spawn(|| ()).join().is_err()));
}

#[test]
fn user_and_native_threads_join_each_other_across_runtimes() {
    let (one, other) = (Runtime::new(1).unwrap(), Runtime::new(1).unwrap());
    let (sender, receiver) = sync::channel();
    let far = other.spawn(move || receiver.recv().unwrap() + 1);
    let native = Builder::new().name("native").spawn_native(move || far.join().unwrap() + 1).unwrap();
    let near = one.spawn(move || native.join().unwrap() + 1);
    // This shares the only worker with a thread that is joining.
    one.spawn(move || sender.send(1));
    assert_eq!(near.join().unwrap(), 4);
}

#[test]
fn blocking_work_stalls_no_worker() {
    run(1, || {
        let barrier = Arc::new(Barrier::new(20));
        let waiter = |barrier: Arc<Barrier>| mn::spawn(|| mn::blocking(move || barrier.wait().is_leader()));
        let threads: Vec<_> = vec![barrier; 20].into_iter().map(waiter).collect();
        assert_eq!(threads.into_iter().filter_map(|thread| thread.join().unwrap().then_some(())).count(), 1);
    });
}

#[test]
fn a_sleeper_wakes_among_threads_that_only_yield() {
    run(1, || {
        let done = Arc::new(AtomicBool::new(false));
        let seen = done.clone();
        let spinner = mn::spawn(move || {
            while !seen.load(Ordering::Relaxed) {
                mn::yield_now();
            }
        });
        let began = Instant::now();
        mn::sleep(SHORT);
        assert!(began.elapsed() >= SHORT);
        done.store(true, Ordering::Relaxed);
        spinner.join().unwrap();
    });
}

#[test]
fn a_thread_may_wait_inside_a_coroutine_of_its_own() {
    for &backend in Backend::available() {
        let result = run(1, move || {
            let other = mn::spawn(|| (mn::sleep(SHORT), 7).1);
            // On the pthread backend the coroutine is a native thread, and the worker waits for it.
            if backend == Backend::Pthread {
                mn::sleep(2 * SHORT);
                while !other.is_finished() {
                    mn::yield_now();
                }
            }
            Coroutine::<(), (), _>::new(backend, |_, ()| other.join().unwrap()).unwrap().resume(())
        });
        assert_eq!(result, Resumed::Finished(7));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_worker_does_not_run() {
    let runtime = Runtime::new(1).unwrap();
    runtime.spawn(|| mn::sleep(FOREVER));
    let task = runtime.spawn(|| std::fs::canonicalize("/proc/thread-self").unwrap()).join().unwrap();
    let activity = || {
        let status = std::fs::read_to_string(task.join("status")).unwrap();
        status.lines().filter(|line| line.starts_with("State") || line.contains("ctxt")).collect::<String>()
    };
    let is_still = || {
        let before = activity();
        thread::sleep(5 * SHORT);
        before.contains("sleeping") && activity() == before
    };
    assert!((0..50).any(|_| is_still()));
}
