use crate::{assert_says, config, every_config, run};
use parking_lot::Mutex;
use spe_sim::{ErrorKind, Local, Priority, Result, SpawnOptions};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

#[test]
fn coroutines_take_turns_and_the_lowest_free_number() {
    for config in every_config(1) {
        let report = run(config, |spe| {
            let log = Local::new(spe, Vec::new());
            let start = |turns: usize| {
                let log = log.clone();
                spe.spawn(move |spe| {
                    for _ in 0..turns {
                        log.with(spe, |log| log.push(spe.coroutine()))?;
                        spe.yield_now();
                    }
                    Ok(turns)
                })
            };
            let (first, second) = (start(1)?, start(3)?);
            log.with(spe, |log| log.push(0))?;
            assert_eq!(first.join(spe)?, 1);
            let third = start(1)?;
            assert_eq!((third.id(), second.join(spe)?), (1, 3));
            assert_eq!(log.with(spe, |log| log.clone())?, [0, 1, 2, 2, 2, 1]);
            Ok(())
        });
        assert_eq!(report.unwrap().spes[0].coroutines_peak, 3);
    }
}

#[test]
fn an_urgent_coroutine_runs_first() {
    for config in every_config(1) {
        let log = Arc::new(Mutex::new(Vec::new()));
        run(config, |spe| {
            for (name, priority) in [("low", Priority::LOWEST), ("high", Priority::HIGHEST)] {
                let log = log.clone();
                spe.spawn_with(SpawnOptions::new().priority(priority), move |spe| {
                    log.lock().push(name);
                    spe.yield_now();
                    log.lock().push(name);
                    Ok(())
                })?;
            }
            Ok(())
        })
        .unwrap();
        assert_eq!(*log.lock(), ["high", "high", "low", "low"]);
    }
}

#[test]
fn the_local_store_is_aligned_and_accounted() {
    let report = run(config(1), |spe| {
        let free = spe.local_store_free();
        assert_eq!(free, 248 * 1024);
        let odd = spe.alloc::<u8>(1)?;
        let rest = spe.alloc::<u8>(free - 16)?;
        assert!([&odd, &rest].iter().all(|buffer| buffer.as_ptr().addr() % 128 == 0));
        assert_says(spe.alloc::<u8>(1), &["local store is full", "--local-store"]);
        assert_says(spe.spawn(|_| Ok(())), &["a coroutine's stack needs 4096"]);
        drop((odd, rest));
        assert_says(spe.alloc::<u64>(usize::MAX), &["local store is full"]);
        assert_eq!(spe.local_store_free(), free);
        Ok(())
    });
    assert_eq!(report.unwrap().spes[0].local_store_peak, 256 * 1024);
}

#[test]
fn the_ninth_coroutine_is_refused() {
    let nine = |spe: &spe_sim::Spe<'_>| (0..8).try_for_each(|_| spe.spawn(|_| Ok(())).map(drop));
    assert_says(run(config(1), nine), &["SPE 0, coroutine 0", "too many coroutines", "--max-coroutines"]);
    let mut roomy = config(1);
    roomy.max_coroutines = 9;
    assert_eq!(run(roomy, nine).unwrap().spes[0].coroutines_peak, 9);
}

#[test]
fn the_stack_mark_follows_use() {
    for config in every_config(2) {
        let report = run(config, |spe| {
            #[inline(never)]
            fn use_stack() {
                std::hint::black_box(&mut [1u8; 100_000]);
            }
            (spe.id() == 1).then(use_stack);
            Ok(())
        });
        let spes = report.unwrap().spes;
        assert!(spes[0].stack_peak < 100_000 && spes[1].stack_peak > 100_000, "{spes:?}");
    }
}

#[test]
fn a_failure_stops_every_coroutine_and_runs_its_destructors() {
    struct Counted(Arc<AtomicUsize>);
    impl Drop for Counted {
        fn drop(&mut self) {
            self.0.fetch_sub(1, SeqCst);
        }
    }
    type Failure = (fn() -> Result<()>, ErrorKind);
    let failures: [Failure; 2] =
        [(|| Err("boom".into()), ErrorKind::Other), (|| panic!("boom"), ErrorKind::Panic)];
    for (config, (fail, kind)) in
        every_config(3).flat_map(|config| failures.map(|failure| (config.clone(), failure)))
    {
        let alive = Arc::new(AtomicUsize::new(0));
        let result = run(config, |spe| {
            alive.fetch_add(1, SeqCst);
            let _counted = Counted(alive.clone());
            match spe.id() {
                0 => spe.mailboxes().read().map(drop),
                1 => loop {
                    spe.yield_now();
                },
                _ => spe.spawn_with(SpawnOptions::new().name("bad\n"), move |_| fail())?.join(spe),
            }
        });
        assert_eq!((result.as_ref().unwrap_err().kind(), alive.load(SeqCst)), (kind, 0));
        assert_says(result, &["SPE 2, coroutine 1 (bad\u{fffd})", "boom"]);
    }
}

#[test]
fn a_time_out_stops_a_polling_program() {
    for mut config in every_config(2) {
        config.timeout = Some(Duration::from_millis(50));
        let result = run(config, |spe| {
            while spe.mailboxes().count()? == 0 {}
            Ok(())
        });
        assert_says(result, &["time limit", "--timeout", "SPE 1, coroutine 0 is still running"]);
    }
}

#[test]
fn a_local_stays_on_its_spe_and_is_lent_once() {
    let slot = Mutex::new(None);
    run(crate::timed(2, 0), |spe| {
        let local = slot.lock().get_or_insert_with(|| Local::new(spe, 1)).clone();
        match spe.id() {
            0 => assert_says(local.with(spe, |_| local.with(spe, |_| ()))?, &["in use"]),
            _ => assert_says(local.with(spe, |_| ()), &["belongs to the SPE that made it"]),
        }
        Ok(())
    })
    .unwrap();
}

#[test]
fn impossible_machines_are_refused() {
    assert_says(run(config(0), |_| Ok(())), &["--spes", "from 1 to 256, not 0"]);
    assert_says(spe_sim::Model::default().set("latency-ns", f64::NAN), &["latency-ns must be from"]);
    assert_says(
        run(crate::timed(1, 0), |spe| {
            spe.cycles(u64::MAX);
            spe.yield_now();
            Ok(())
        }),
        &["virtual time passed its limit"],
    );
}
