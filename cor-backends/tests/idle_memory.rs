//! The memory of a burst of stacks goes back to the system. The test has a process to itself, to measure.
#![cfg(all(feature = "mn", target_os = "linux", has_native))]

use cor_backends::mn::{self, Runtime};
use cor_backends::{Backend, Scheduler, TaskOptions};
use std::hint::black_box;
use std::time::Duration;

const COUNT: usize = 600;
const USED: usize = 100 * 1024;

fn resident_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("RssAnon:")?.strip_suffix("kB"));
    kibibytes.unwrap().trim().parse::<usize>().unwrap() * 1024
}

#[inline(never)]
fn use_stack() {
    black_box(&mut [1u8; USED]);
}

/// `burst` returns the resident bytes at its peak.
fn assert_given_back(burst: impl FnOnce() -> usize) {
    let before = resident_bytes();
    assert!(burst() > before + COUNT * USED * 3 / 4);
    let has_shrunk = |_| {
        std::thread::sleep(Duration::from_millis(50));
        resident_bytes() < before + COUNT * USED / 4
    };
    assert!((0..600).any(has_shrunk), "{} bytes are resident, and {before} were", resident_bytes());
}

#[test]
fn an_idle_program_gives_back_the_stacks_of_a_burst() {
    let runtime = Runtime::new(1).unwrap();
    let threads = || {
        let gate = std::sync::Arc::new(mn::sync::Mutex::new(()));
        let _closed = gate.lock();
        for gate in vec![gate.clone(); COUNT] {
            runtime.spawn(move || drop((use_stack(), gate.lock())));
        }
        runtime.spawn(resident_bytes).join().unwrap()
    };
    assert_given_back(threads);

    let mut scheduler = Scheduler::new(Backend::Native, ()).unwrap();
    assert_given_back(|| {
        for _ in 0..COUNT {
            scheduler.spawn(TaskOptions::new(), |task| (use_stack(), task.yield_now())).unwrap();
        }
        let peak = scheduler.spawn(TaskOptions::new(), |_| resident_bytes()).unwrap();
        scheduler.run();
        peak.into_result().unwrap()
    });
}
