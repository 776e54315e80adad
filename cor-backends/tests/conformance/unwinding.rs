//! Panics, and dropping a coroutine in each state.

use crate::{Defer, Log};
use cor_backends::{Backend, Coroutine, Resumed};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{mem, sync::Arc, thread};

/// Calls `action` from a destructor, during a panic.
fn while_panicking(mut action: impl FnMut()) {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let _action = Defer(&mut action);
        resume_unwind(Box::new(()))
    }));
    assert!(outcome.is_err() && !thread::panicking());
}

/// A started coroutine that catches its first `catches` unwindings.
fn catcher(backend: Backend, log: &Log, catches: usize) -> Coroutine<(), Arc<()>, ()> {
    let log = log.clone();
    let mut coroutine = Coroutine::new(backend, move |yielder, ()| {
        let _end = log.on_drop("end");
        for _ in 0..catches {
            drop(catch_unwind(AssertUnwindSafe(|| yielder.suspend(Arc::default()))).unwrap_err());
        }
        log.add("last");
        let _closing = Defer(|| log.add(yielder.try_suspend(Arc::default()).is_err()));
        yielder.suspend(Arc::default());
        log.add("unreachable");
    })
    .unwrap();
    coroutine.resume(());
    coroutine
}

on_every_backend! {
    fn a_panic_reaches_the_resumer(backend) {
        let log = Log::default();
        let local = log.on_drop("local");
        let mut coroutine = Coroutine::<(), (), ()>::new(backend, |yielder, ()| {
            let _local = local;
            yielder.suspend(());
            resume_unwind(Box::new(42u8))
        })
        .unwrap();
        coroutine.resume(());
        let panic = catch_unwind(AssertUnwindSafe(|| coroutine.resume(()))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&42u8));
        assert!(coroutine.is_finished() && !thread::panicking());
        drop(coroutine);
        assert_eq!(log.take(), "local");
    }

    fn dropping_runs_each_destructor_once(backend) {
        for (resumes, expected) in [(0, "captured"), (1, "second first captured"), (2, "on second first captured")] {
            let log = Log::default();
            let (theirs, captured) = (log.clone(), log.on_drop("captured"));
            let mut coroutine = Coroutine::new(backend, move |yielder, ()| {
                let _captured = captured;
                let _first = theirs.on_drop("first");
                let _second = theirs.on_drop("second");
                yielder.suspend(());
                theirs.add("on");
            })
            .unwrap();
            (0..resumes).for_each(|_| _ = coroutine.resume(()));
            drop(coroutine);
            assert_eq!(log.take(), expected);
        }
    }

    fn dropping_unwinds_nested_coroutines(backend) {
        let log = Log::default();
        let theirs = log.clone();
        let mut outer = Coroutine::new(backend, move |yielder, ()| {
            let _outer = theirs.on_drop("outer");
            let _inner = catcher(backend, &theirs, 0);
            yielder.suspend(());
        })
        .unwrap();
        outer.resume(());
        drop(outer);
        assert_eq!(log.take(), "last true end outer");
    }

    fn a_caught_drop_is_thrown_again(backend) {
        let log = Log::default();
        drop(catcher(backend, &log, 3));
        assert_eq!(log.take(), "last true end");

        let mut coroutine = Some(catcher(backend, &log, 3));
        while_panicking(|| drop(coroutine.take()));
        assert_eq!(log.take(), "last true end");
    }

    fn a_drop_ends_even_if_it_is_always_caught(backend) {
        let log = Log::default();
        drop(catcher(backend, &log, usize::MAX));
        let mut coroutine = Some(catcher(backend, &log, usize::MAX));
        while_panicking(|| drop(coroutine.take()));
        assert_eq!(log.take(), "");
    }

    fn an_unwinding_coroutine_does_not_switch(backend) {
        let log = Log::default();
        let theirs = log.clone();
        let mut generator = Coroutine::<(), u8, ()>::new(backend, move |yielder, ()| {
            let _closing = Defer(|| {
                yielder.suspend(1);
                theirs.add(yielder.try_suspend(2).unwrap_err());
            });
            resume_unwind(Box::new(()))
        })
        .unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| generator.resume(()))).is_err());
        assert!(!thread::panicking());
        assert_eq!(log.take(), "2");
    }

    fn a_panicking_resumer_can_still_use_a_coroutine(backend) {
        let mut seen = Vec::new();
        while_panicking(|| {
            let mut counter = Coroutine::new(backend, |yielder, ()| (0..9).for_each(|n| yielder.suspend(n))).unwrap();
            seen.extend([(); 2].map(|()| counter.resume(())));
        });
        assert_eq!(seen, [Resumed::Suspended(0), Resumed::Suspended(1)]);
    }

    fn a_forgotten_coroutine_keeps_its_stack(backend) {
        let (go, wait) = std::sync::mpsc::channel();
        let (answer, answered) = std::sync::mpsc::channel();
        let mut lender = Coroutine::new(backend, move |yielder, ()| {
            let local = &std::hint::black_box([7u8; 512]);
            thread::scope(|scope| {
                scope.spawn(move || wait.recv().map(|()| answer.send(*local).is_ok()));
                yielder.suspend(());
            });
        })
        .unwrap();
        lender.resume(());
        mem::forget(lender);
        Coroutine::<(), (), ()>::new(backend, |_, ()| crate::use_stack(64 * 1024)).unwrap().resume(());
        go.send(()).unwrap();
        assert_eq!(answered.recv(), Ok([7; 512]));
    }

    fn a_drop_during_a_panic_ends_though_the_payloads_are_kept(backend) {
        let mut hoarder = Coroutine::<(), (), ()>::new(backend, |yielder, ()| {
            let mut kept = Vec::new();
            loop {
                kept.extend(catch_unwind(AssertUnwindSafe(|| yielder.suspend(()))).err());
            }
        })
        .unwrap();
        hoarder.resume(());
        let owner = catch_unwind(AssertUnwindSafe(move || {
            let _hoarder = hoarder;
            resume_unwind(Box::new(7));
        }));
        assert_eq!(owner.unwrap_err().downcast_ref(), Some(&7));
    }

    fn a_backtrace_ends(backend) {
        let mut coroutine = Coroutine::<(), (), _>::new(backend, |_, ()| {
            std::backtrace::Backtrace::force_capture().to_string()
        })
        .unwrap();
        // Frames are counted, since not every build has names for them.
        #[inline(never)]
        fn beneath<T>(frames: usize, action: &mut dyn FnMut() -> T) -> T {
            std::hint::black_box(if frames == 0 { action() } else { beneath(frames - 1, action) })
        }
        let Resumed::Finished(trace) = beneath(40, &mut || coroutine.resume(())) else { panic!("it should finish") };
        let frames = trace.lines().filter(|line| !line.trim_start().starts_with("at ")).count();
        assert!((2..40).contains(&frames), "{trace}");
    }
}
