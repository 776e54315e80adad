//! Every interleaving of the pthread backend's hand-over. A lost wake-up shows as a deadlock of the
//! model, and two sides running at once as unordered accesses to a cell.

use super::Pthread;
use crate::{Coroutine, Resumed};
use loom::cell::UnsafeCell;
use std::sync::Arc;

#[derive(Clone)]
struct Counter(Arc<UnsafeCell<u32>>);

// SAFETY: only the side whose turn it is touches the cell, which is what the model checks.
unsafe impl Send for Counter {}

impl Counter {
    fn new() -> Self {
        Self(Arc::new(UnsafeCell::new(0)))
    }

    fn next(&self) -> u32 {
        // SAFETY: as above.
        self.0.with_mut(|count| unsafe { count.replace(*count + 1) })
    }
}

fn counting(counter: Counter) -> Coroutine<u32, u32, u32, Pthread> {
    let body = move |yielder: &crate::Yielder<u32, u32, Pthread>, first| {
        let second = yielder.suspend(first + counter.next());
        second + counter.next()
    };
    Coroutine::new(Pthread, body).unwrap()
}

#[test]
fn one_side_runs_at_a_time_and_gets_the_others_value() {
    loom::model(|| {
        let counter = Counter::new();
        let mut coroutine = counting(counter.clone());
        assert_eq!(counter.next(), 0);
        assert_eq!(coroutine.resume(10), Resumed::Suspended(11));
        assert_eq!(counter.next(), 2);
        assert_eq!(coroutine.resume(20), Resumed::Finished(23));
        assert_eq!(counter.next(), 4);
    });
}

#[test]
fn two_coroutines_take_turns() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        let counter = Counter::new();
        let (mut one, mut other) = (counting(counter.clone()), counting(counter));
        let results = [one.resume(0), other.resume(0), one.resume(0), other.resume(0)];
        assert_eq!(
            results,
            [Resumed::Suspended(0), Resumed::Suspended(1), Resumed::Finished(2), Resumed::Finished(3)]
        );
    });
}

#[test]
fn a_coroutine_that_never_started_ends_when_dropped() {
    loom::model(|| {
        let counter = Counter::new();
        drop(counting(counter.clone()));
        assert_eq!((counter.next(), Arc::strong_count(&counter.0)), (0, 1));
    });
}
