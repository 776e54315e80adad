//! Experiment A: each task waits for a shared counter to reach its number, then adds one.

use crate::compare::table::{Scale, Table, Trial, Unit, check, timed};
use crate::compare::{host, threads};
use cor_backends::stackless::{Executor, wait, wake};
use cor_backends::{Backend, Priority, Scheduler, TaskOptions};
use parking_lot::{Condvar, Mutex};
use std::cell::Cell;
use std::io;
use std::rc::Rc;

pub fn tables(scale: Scale) -> Vec<Table> {
    vec![Table {
        id: "counter-chain".into(),
        title: "Experiment A (Wang et al.): total time".into(),
        work:
            "Each task waits for a shared counter to reach its number, adds one and wakes the next. Creating \
               and ending the tasks is included."
                .into(),
        unit: Unit::Seconds,
        cases: super::cases(scale, |case, tasks| {
            case.with("threads", move || {
                host::check_room_for_threads(tasks).and_then(|()| checked(tasks, || on_threads(tasks)))
            })
            .with("stackless", move || checked(tasks, || Ok(stackless(tasks))))
            .with_each(&super::backends(), move |backend| checked(tasks, || stackful(backend, tasks)))
        }),
    }]
}

/// The tasks are numbered from 1, and a number 0, made last, sets them off.
fn checked(tasks: usize, final_count: impl FnOnce() -> io::Result<usize>) -> Trial {
    let (count, seconds) = timed(final_count);
    check("the counter", count?, tasks + 1)?;
    Ok(seconds)
}

fn on_threads(tasks: usize) -> io::Result<usize> {
    let (counter, reached) = (&Mutex::new(0), &Vec::from_iter((0..tasks + 2).map(|_| Condvar::new())));
    let take_turn = move |number: usize| {
        let mut count = counter.lock();
        reached[number].wait_while(&mut count, |count| *count != number);
        *count += 1;
        drop(count);
        reached[number + 1].notify_one();
    };
    std::thread::scope(|scope| {
        let spawn = |number| threads::builder().spawn_scoped(scope, move || take_turn(number));
        let handles: io::Result<Vec<_>> = (1..=tasks).map(spawn).collect();
        // Even after a refusal, or those that exist would wait for ever.
        take_turn(0);
        handles.map(|handles| handles.into_iter().for_each(|handle| _ = handle.join()))
    })?;
    Ok(*counter.lock())
}

fn stackless(tasks: usize) -> usize {
    let (executor, counter) = (Executor::new(), Rc::new(Cell::new(0)));
    for number in (1..=tasks).chain([0]) {
        let counter = counter.clone();
        let take_turn = async move {
            while counter.get() != number {
                wait(number as u64).await;
            }
            counter.set(number + 1);
            wake(number as u64 + 1);
        };
        executor.spawn(take_turn, Priority::default());
    }
    executor.run();
    counter.get()
}

fn stackful(backend: Backend, tasks: usize) -> io::Result<usize> {
    let mut scheduler = Scheduler::new(backend, Cell::new(0))?;
    for number in (1..=tasks).chain([0]) {
        scheduler.spawn(TaskOptions::new(), move |task| {
            while task.shared().get() != number {
                task.block();
            }
            task.shared().set(number + 1);
            // The scheduler counts from 0, so this is the next task.
            task.wake(number);
        })?;
    }
    scheduler.run();
    Ok(scheduler.shared().get())
}
