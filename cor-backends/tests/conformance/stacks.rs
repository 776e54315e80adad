//! Stack sizes, alignment, reuse and high-water marks.

use crate::use_stack;
use cor_backends::{Backend, Coroutine, Resumed, TaskOptions};
use std::{collections::HashSet, hint::black_box, io};

const KIB: usize = 1024;

fn run<T: Send + 'static>(
    backend: Backend,
    options: TaskOptions,
    body: impl FnOnce() -> T + Send + 'static,
) -> T {
    match Coroutine::<(), (), T>::with_options(backend, options, |_, ()| body()).unwrap().resume(()) {
        Resumed::Finished(result) => result,
        Resumed::Suspended(()) => unreachable!(),
    }
}

/// The address of a local that the compiler places by trusting the ABI's stack alignment.
#[inline(never)]
fn address_of_local() -> usize {
    let local = 0u128;
    black_box(&raw const local).addr()
}

on_every_backend! {
    fn the_requested_size_is_usable(backend) {
        for size in [32 * KIB, 100 * KIB + 1, 12 * KIB * KIB] {
            let options = TaskOptions::new().stack_size(size).measure_stack(true);
            let mut coroutine =
                Coroutine::<(), (), ()>::with_options(backend, options, move |_, ()| use_stack(size - 8 * KIB)).unwrap();
            coroutine.resume(());
            assert!(cfg!(windows) || coroutine.stack_high_water() >= size - 8 * KIB);
        }
    }

    fn a_tiny_size_is_raised_and_a_huge_one_refused(backend) {
        run(backend, TaskOptions::new().stack_size(0), || use_stack(16 * KIB));
        for size in [(1 << 30) + 1, usize::MAX] {
            let options = TaskOptions::new().stack_size(size);
            let error = Coroutine::<(), (), ()>::with_options(backend, options, |_, ()| ()).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::InvalidInput);
            assert!(error.to_string().contains("the limit is 1 GiB"));
        }
    }

    fn the_entry_stack_is_aligned(backend) {
        for size in (0..8).map(|step| 40 * KIB + step * 4099) {
            assert_eq!(run(backend, TaskOptions::new().stack_size(size), address_of_local) % align_of::<u128>(), 0);
        }
    }

    #[cfg(unix)]
    fn stacks_are_reused(backend) {
        let places: HashSet<_> = (0..50).map(|_| run(backend, TaskOptions::new(), address_of_local)).collect();
        assert_eq!(places.len(), 1);
    }

    fn live_stacks_do_not_overlap(backend) {
        let make = |mark: usize| {
            let options = TaskOptions::new().stack_size(32 * KIB + mark % 3 * 10 * KIB);
            let body = move |yielder: &cor_backends::Yielder<(), ()>, ()| {
                let local = [mark; 500];
                black_box(&local);
                yielder.suspend(());
                use_stack(16 * KIB);
                *black_box(&local) == [mark; 500]
            };
            Coroutine::with_options(backend, options, body).unwrap()
        };
        let mut all: Vec<_> = (0..100).map(make).collect();
        for expected in [Resumed::Suspended(()), Resumed::Finished(true)] {
            all.iter_mut().for_each(|coroutine| assert_eq!(coroutine.resume(()), expected));
        }
    }

    #[cfg(unix)]
    fn the_high_water_mark_is_this_coroutines_own(backend) {
        let mark = |measure, bytes| {
            let options = TaskOptions::new().measure_stack(measure);
            let mut coroutine = Coroutine::with_options(backend, options, move |yielder, ()| {
                use_stack(bytes);
                yielder.suspend(yielder.stack_high_water());
            })
            .unwrap();
            let Resumed::Suspended(inside) = coroutine.resume(()) else { panic!("it should suspend") };
            assert!(coroutine.stack_high_water() >= inside);
            inside
        };
        for bytes in [200 * KIB, 20 * KIB, 90 * KIB] {
            let measured = mark(true, bytes);
            assert!((bytes..bytes + 24 * KIB).contains(&measured), "{measured} for {bytes}");
        }
        assert_eq!(mark(false, 20 * KIB), 0);
    }
}
