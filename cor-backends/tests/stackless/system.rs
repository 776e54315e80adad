//! Executors that share cores. Each order asserted here follows from who has a core, never from timing.

use crate::{Log, panic_message};
use cor_backends::Priority;
use cor_backends::stackless::{Policy, Remote, System, sleep, wait, yield_now};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Barrier, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const NEVER: Duration = Duration::MAX;
const TICK: Duration = Duration::from_millis(2);

/// Runs a coroutine in a new executor on a new thread, and returns once it has been given a core.
fn start(system: &System, level: u8, body: impl AsyncFnOnce() + Send + 'static) -> (Remote, JoinHandle<()>) {
    let (system, (sender, receiver)) = (system.clone(), mpsc::channel());
    let thread = thread::spawn(move || {
        let executor = system.executor();
        let remote = executor.remote();
        let announced = async move {
            sender.send(remote).unwrap();
            body().await;
        };
        executor.spawn(announced, Priority::new(level));
        executor.run();
    });
    (receiver.recv().unwrap(), thread)
}

/// A coroutine of level 9 wakes one of `level` in another executor, then takes three steps, each of which
/// keeps the core for `step`. Returns the order of those steps (9) and the woken coroutine.
fn wake_then_work(system: &System, level: u8, step: Duration) -> Vec<u8> {
    let log = Log::new();
    let (first_log, second_log, watched) = (log.clone(), log.clone(), system.clone());
    let (remote, first) = start(system, level, async move || {
        wait(0).await;
        first_log.push(level);
    });
    let (_, second) = start(system, 9, async move || {
        remote.wake(0);
        assert_eq!(watched.waiting(), Some(Priority::new(level)));
        for _ in 0..3 {
            second_log.push(9);
            thread::sleep(step);
            yield_now().await;
        }
    });
    first.join().and(second.join()).unwrap();
    assert_eq!(system.waiting(), None);
    log.events()
}

#[test]
fn strict_gives_way_before_the_next_coroutine() {
    assert_eq!(wake_then_work(&System::with_tick(1, Policy::Strict, NEVER), 8, Duration::ZERO), [9, 8, 9, 9]);
}

#[test]
fn relaxed_does_not_give_way_between_ticks() {
    assert_eq!(wake_then_work(&System::with_tick(1, Policy::Relaxed, NEVER), 0, TICK), [9, 9, 9, 0]);
}

#[test]
fn relaxed_gives_way_within_one_tick() {
    assert_eq!(wake_then_work(&System::with_tick(1, Policy::Relaxed, TICK), 0, TICK), [9, 0, 9, 9]);
}

#[test]
fn equals_take_turns_at_ticks_and_the_less_urgent_wait() {
    for policy in [Policy::Strict, Policy::Relaxed] {
        assert_eq!(wake_then_work(&System::with_tick(1, policy, TICK), 10, TICK), [9, 9, 9, 10]);
        for (tick, first_turns) in [(TICK, "abab"), (NEVER, "aaab")] {
            let (system, log) = (System::with_tick(1, policy, tick), Log::new());
            let steps = |name: char, log: Log<char>| async move {
                for _ in 0..3 {
                    log.push(name);
                    thread::sleep(TICK);
                    yield_now().await;
                }
            };
            let (a, b) = (steps('a', log.clone()), steps('b', log.clone()));
            let (remote, second) = start(&system, 5, async move || {
                wait(0).await;
                b.await;
            });
            let (_, first) = start(&system, 5, async move || {
                remote.wake(0);
                a.await;
            });
            first.join().and(second.join()).unwrap();
            assert_eq!(String::from_iter(&log.events()[..4]), first_turns);
        }
    }
}

#[test]
fn strict_gives_way_when_the_other_core_is_stuck() {
    let (system, stuck) = (System::with_tick(2, Policy::Strict, NEVER), Arc::new(Barrier::new(2)));
    let release = stuck.clone();
    let (_, hog) = start(&system, 63, async move || _ = stuck.wait());
    assert_eq!(wake_then_work(&system, 0, Duration::ZERO), [9, 0, 9, 9]);
    release.wait();
    hog.join().unwrap();
}

/// Coroutines of many levels in four executors wake each other at random. The test keeps its own list of who
/// is ready, and each coroutine checks as it starts that nobody on it is more urgent.
#[test]
fn strict_never_starts_a_coroutine_while_a_more_urgent_one_waits() {
    use std::sync::{Mutex, OnceLock};
    const EXECUTORS: usize = 4;
    const COROUTINES: usize = 24;
    const STEPS: u32 = 3000;

    struct World {
        ready: [bool; COROUTINES],
        steps: u32,
        random: u64,
    }

    let level = |coroutine: usize| (coroutine * 7 % 16) as u8;
    let system = System::with_tick(1, Policy::Strict, Duration::from_micros(50));
    let world = Arc::new(Mutex::new(World { ready: [false; COROUTINES], steps: 0, random: 1 }));
    let remotes = Arc::new([const { OnceLock::<Remote>::new() }; EXECUTORS]);
    let (arrived, violations) = (Arc::new(AtomicUsize::new(0)), Log::new());

    let coroutine = |me: usize| {
        let (world, remotes, arrived, violations) =
            (world.clone(), remotes.clone(), arrived.clone(), violations.clone());
        let wake = move |world: &mut World, other: usize| {
            if !std::mem::replace(&mut world.ready[other], true) {
                remotes[other % EXECUTORS].get().unwrap().wake(other as u64);
            }
        };
        async move {
            if arrived.fetch_add(1, SeqCst) + 1 == COROUTINES {
                (0..COROUTINES).for_each(|other| wake(&mut world.lock().unwrap(), other));
                yield_now().await;
            }
            loop {
                wait(me as u64).await;
                {
                    let world = &mut *world.try_lock().expect("two ran on one core");
                    let more_urgent =
                        (0..COROUTINES).filter(|&other| world.ready[other] && level(other) < level(me));
                    more_urgent.for_each(|other| violations.push((me, other)));
                    world.ready[me] = false;
                    if world.steps == STEPS {
                        return;
                    }
                    world.steps += 1;
                    world.random = world.random.wrapping_mul(6364136223846793005).wrapping_add(1);
                    for other in 0..COROUTINES {
                        let chosen = [20, 40].map(|shift| (world.random >> shift) as usize % COROUTINES);
                        if world.steps == STEPS || chosen.contains(&other) {
                            wake(world, other);
                        }
                    }
                    if !world.ready[me] {
                        continue;
                    }
                }
                // It woke itself, so its wait would not suspend.
                yield_now().await;
            }
        }
    };
    thread::scope(|scope| {
        for (first, remote) in remotes.iter().enumerate() {
            let (system, coroutine) = (&system, &coroutine);
            scope.spawn(move || {
                let executor = system.executor();
                remote.set(executor.remote()).unwrap();
                for me in (first..COROUTINES).step_by(EXECUTORS) {
                    executor.spawn(coroutine(me), Priority::new(level(me)));
                }
                executor.run();
            });
        }
    });
    assert_eq!((world.lock().unwrap().steps, violations.events()), (STEPS, vec![]));
}

#[test]
fn exactly_as_many_run_at_once_as_there_are_cores() {
    for policy in [Policy::Strict, Policy::Relaxed] {
        let (system, pair) = (System::new(2, policy), Arc::new(Barrier::new(2)));
        let (running, most) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
        let threads = Vec::from_iter((0..6).map(|level| {
            let (pair, running, most) = (pair.clone(), running.clone(), most.clone());
            start(&system, level, async move || {
                wait(0).await;
                for step in 0..20 {
                    most.fetch_max(running.fetch_add(1, SeqCst) + 1, SeqCst);
                    if step == 0 && level < 2 {
                        pair.wait();
                    }
                    thread::sleep(Duration::from_micros(100));
                    running.fetch_sub(1, SeqCst);
                    yield_now().await;
                }
            })
        }));
        threads.iter().for_each(|(remote, _)| remote.wake(0));
        threads.into_iter().for_each(|(_, thread)| thread.join().unwrap());
        assert_eq!(most.load(SeqCst), 2);
    }
}

#[test]
fn a_timer_wins_the_core_from_a_busy_executor() {
    for policy in [Policy::Strict, Policy::Relaxed] {
        let (system, done) = (System::new(1, policy), Arc::new(AtomicBool::new(false)));
        let seen = done.clone();
        let (_, busy) = start(&system, 9, async move || {
            while !seen.load(SeqCst) {
                yield_now().await;
            }
        });
        let (_, sleeper) = start(&system, 0, async move || {
            sleep(TICK).await;
            done.store(true, SeqCst);
        });
        busy.join().and(sleeper.join()).unwrap();
    }
}

#[test]
fn a_panic_frees_the_core() {
    let system = System::new(1, Policy::Strict);
    assert!(start(&system, 0, async move || { panic!("dropped") }).1.join().is_err());
    start(&system, 9, async move || {}).1.join().unwrap();
}

#[test]
fn an_impossible_system_is_refused() {
    assert!(panic_message(|| System::new(0, Policy::Strict)).contains("at least 1 core"));
    assert!(
        panic_message(|| System::with_tick(1, Policy::Relaxed, Duration::ZERO)).contains("longer than 0")
    );
}
