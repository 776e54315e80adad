//! Values in, out and at the end; choosing a backend.

use crate::Log;
use cor_backends::backend::{Carries, Native, Pthread, Ucontext};
use cor_backends::{Backend, Coroutine, Resumed, Scheduler, Yielder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt::Debug, io, sync::Arc, thread};

fn echo<T: Clone + Debug + PartialEq + Send + 'static>(backend: Backend, values: [T; 3]) {
    let mut coroutine =
        Coroutine::new(backend, |yielder, first: T| yielder.suspend(yielder.suspend(first))).unwrap();
    let [a, b, c] = values;
    assert_eq!(coroutine.resume(a.clone()), Resumed::Suspended(a));
    assert_eq!(coroutine.resume(b.clone()), Resumed::Suspended(b));
    assert!(!coroutine.is_finished());
    assert_eq!(coroutine.resume(c.clone()), Resumed::Finished(c));
    assert!(coroutine.is_finished());
}

#[derive(Clone, Debug, PartialEq)]
#[repr(align(256))]
struct Aligned(u8);

on_every_backend! {
    fn values_of_any_layout_cross(backend) {
        echo(backend, [(), (), ()]);
        echo(backend, [1u8, 2, 255]);
        echo(backend, [(1u8, 2u16), (3, 4), (5, 6)]);
        echo(backend, [1u64 << 40, 2, u64::MAX]);
        echo(backend, [0.5f64, -1.0, 1e300]);
        echo(backend, [Box::new(1), Box::new(2), Box::new(3)]);
        echo(backend, ["a".to_owned(), "b".repeat(100), String::new()]);
        echo(backend, [[1u32; 500], [2; 500], [3; 500]]);
        echo(backend, [Aligned(1), Aligned(2), Aligned(3)]);
    }

    fn each_value_is_dropped_once(backend) {
        let counted = Arc::new(());
        echo(backend, [(); 3].map(|()| counted.clone()));
        echo(backend, [(); 3].map(|()| [counted.clone(), counted.clone()]));
        assert_eq!(Arc::strong_count(&counted), 1);
    }

    fn a_large_aligned_closure_arrives_whole(backend) {
        let (aligned, large) = (Aligned(7), [3u8; 20_000]);
        let mut coroutine = Coroutine::<(), (), _>::new(backend, move |_, ()| {
            ((&raw const aligned).addr() % 256, aligned.0, large.iter().map(|&byte| usize::from(byte)).sum())
        });
        assert_eq!(coroutine.as_mut().unwrap().resume(()), Resumed::Finished((0, 7, 60_000)));
    }

    fn only_one_side_runs(backend) {
        let log = Log::default();
        let theirs = log.clone();
        let mut coroutine = Coroutine::new(backend, move |yielder, ()| {
            for turn in 0..3 {
                thread::yield_now();
                theirs.add(turn);
                yielder.suspend(());
            }
        })
        .unwrap();
        while !coroutine.is_finished() {
            thread::yield_now();
            log.add("r");
            coroutine.resume(());
        }
        assert_eq!(log.take(), "r 0 r 1 r 2 r");
    }

    fn coroutines_nest_across_backends(backend) {
        for &inner in Backend::available() {
            let mut outer = Coroutine::new(backend, move |yielder, ()| {
                let mut inner = Coroutine::new(inner, |yielder, ()| (1..4).for_each(|n| yielder.suspend(n))).unwrap();
                while let Resumed::Suspended(n) = inner.resume(()) {
                    yielder.suspend(n * 10);
                }
            })
            .unwrap();
            let expected = [10, 20, 30].map(Resumed::Suspended);
            assert_eq!([(); 3].map(|()| outer.resume(())), expected);
            assert_eq!(outer.resume(()), Resumed::Finished(()));
        }
    }

    fn a_started_coroutine_keeps_its_thread(backend) {
        let mut coroutine = Coroutine::new(backend, |yielder, ()| {
            yielder.suspend(thread::current().id());
            thread::current().id()
        })
        .unwrap();
        let Resumed::Suspended(first) = coroutine.resume(()) else { panic!("it should suspend") };
        let mut moved = Box::new(coroutine);
        assert_eq!(moved.resume(()), Resumed::Finished(first));
        assert_eq!(first == thread::current().id(), backend != Backend::Pthread);
    }

    fn resuming_a_finished_coroutine_panics(backend) {
        let mut coroutine = Coroutine::<(), (), ()>::new(backend, |_, ()| ()).unwrap();
        coroutine.resume(());
        let panic = catch_unwind(AssertUnwindSafe(|| coroutine.resume(()))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"a finished coroutine was resumed"));
    }
}

#[test]
fn a_backend_chosen_by_type_works_or_is_refused() {
    type Body<B> = fn(&Yielder<u8, u8, B>, u8) -> u8;
    fn check<B: Carries<(Body<B>, u8, u8, u8)>>(by_type: B, backend: Backend) {
        let body: Body<B> = |yielder, first| yielder.suspend(first + 1) * 2;
        let made = Coroutine::new(by_type, body);
        if Backend::available().contains(&backend) {
            let mut coroutine = made.unwrap();
            assert_eq!([1, 5].map(|n| coroutine.resume(n)), [Resumed::Suspended(2), Resumed::Finished(10)]);
        } else {
            for error in [made.unwrap_err(), Scheduler::new(backend, ()).unwrap_err()] {
                assert_eq!(error.kind(), io::ErrorKind::Unsupported);
                assert!(error.to_string().contains(&format!("no {backend} backend; choose from")));
            }
        }
    }
    check(Native, Backend::Native);
    check(Ucontext, Backend::Ucontext);
    check(Pthread, Backend::Pthread);
}

#[cfg(has_native)]
#[test]
fn the_native_type_takes_what_is_not_send() {
    let counted = std::rc::Rc::new(4);
    let mut coroutine = Coroutine::new(Native, move |yielder, ()| yielder.suspend(counted)).unwrap();
    assert_eq!(coroutine.resume(()), Resumed::Suspended(4.into()));
}

#[test]
fn backends_have_names() {
    for (name, backend) in
        [("native", Backend::Native), ("ucontext", Backend::Ucontext), ("pthread", Backend::Pthread)]
    {
        assert_eq!((name.parse(), backend.to_string().as_str()), (Ok(backend), name));
    }
    let error = "fibre".parse::<Backend>().unwrap_err().to_string();
    assert!(error.contains("\"fibre\"") && error.ends_with("pthread"), "{error}");
}

/// Keeps a mistake in `build.rs` from quietly skipping a backend's tests.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "arm", target_abi = "elfv1"))]
#[test]
fn the_tested_targets_have_all_three() {
    assert_eq!(Backend::available(), [Backend::Native, Backend::Ucontext, Backend::Pthread]);
    assert_eq!(Backend::default(), Backend::Native);
}
