//! Coroutines on the caller's stack.
#![allow(unsafe_code)]

use crate::{Log, use_stack};
use cor_backends::{Coroutine, Resumed};
use std::mem::MaybeUninit;

fn stack(bytes: usize) -> &'static mut [MaybeUninit<u8>] {
    Box::leak(Box::new_uninit_slice(bytes))
}

#[test]
fn a_stack_at_any_alignment_runs_and_is_measured() {
    for skip in 0..17 {
        // SAFETY: the stack is far larger than the closure needs.
        let made = unsafe {
            Coroutine::on_stack(&mut stack(65536 + 3 * skip)[skip..], |yielder, first: u32| {
                let second = yielder.suspend(first + 1);
                use_stack(20_000);
                second * 2
            })
        };
        let mut coroutine = made.unwrap();
        assert_eq!(coroutine.resume(1), Resumed::Suspended(2));
        assert!((1..4096).contains(&coroutine.stack_high_water()));
        assert_eq!(coroutine.resume(4), Resumed::Finished(8));
        assert!((20_000..28_000).contains(&coroutine.stack_high_water()));
    }
}

#[test]
fn a_stack_too_small_to_start_on_is_refused() {
    for bytes in [0, 1, 100] {
        // SAFETY: nothing runs.
        let made = unsafe { Coroutine::<(), (), (), _>::on_stack(stack(bytes), |_, ()| ()) };
        assert!(made.unwrap_err().to_string().starts_with(&format!("{bytes} bytes are too few")));
    }
}

#[test]
fn a_drop_unwinds() {
    let log = Log::default();
    let local = log.on_drop("local");
    // SAFETY: the stack is large enough to unwind on.
    let made = unsafe {
        Coroutine::on_stack(stack(65536), |yielder, ()| {
            let _local = local;
            yielder.suspend(());
        })
    };
    made.unwrap().resume(());
    assert_eq!(log.take(), "local");
}

#[test]
fn a_restored_coroutine_carries_on_from_where_it_was_saved() {
    // SAFETY: the stack is far larger than the closure needs.
    let made = unsafe {
        Coroutine::on_stack(stack(65536), |yielder, mut total: u64| {
            while total < 1000 {
                total += yielder.suspend(total);
            }
            total
        })
    };
    let mut sum = made.unwrap();
    sum.resume(1);
    sum.resume(2);
    // SAFETY: the coroutine has started no thread.
    let save = |bytes| unsafe { sum.save(stack(bytes)) };
    assert!(save(8).is_err());
    let image = save(4096).unwrap();
    for (number, expected) in
        [(10, Resumed::Suspended(13)), (1000, Resumed::Finished(1003)), (4, Resumed::Suspended(7))]
    {
        assert_eq!(sum.resume(number), expected);
        // SAFETY: the image is this coroutine's, which owns nothing but a number.
        unsafe { sum.restore(image) };
    }
}
