//! The scheduler's order, and its behaviour when tasks panic or are dropped.

use crate::{Defer, Log};
use cor_backends::{Backend, JoinError, JoinHandle, Priority, Scheduler, Step, Task, TaskOptions};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::thread;

fn options() -> TaskOptions {
    TaskOptions::new()
}

fn logged(backend: Backend) -> (Scheduler<Log>, Log) {
    let log = Log::default();
    (Scheduler::new(backend, log.clone()).unwrap(), log)
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Yield,
    Pause,
    Block,
    Wake(usize),
}

/// The rules, as a list that is searched for the most urgent task. Returns the steps until it is idle.
fn model(programs: &[(u8, Vec<Action>)], by_number: bool) -> Vec<Step> {
    let mut left: Vec<_> = programs.iter().map(|program| program.1.iter()).collect();
    let mut ready: Vec<usize> = (0..programs.len()).collect();
    let (mut blocked, mut steps) = (Vec::new(), Vec::new());
    let mut last_id = None;
    let rank = |id: usize, last_id| (programs[id].0, by_number.then_some((Some(id) <= last_id, id)));
    while let Some(place) = (0..ready.len()).min_by_key(|&place| rank(ready[place], last_id)) {
        let id = ready.remove(place);
        last_id = Some(id);
        let last = loop {
            match left[id].next() {
                Some(Action::Wake(other)) => ready.extend(blocked.extract_if(.., |id| id == other)),
                Some(Action::Pause) => steps.push(Step::Suspended(id)),
                last => break last,
            }
        };
        match last {
            Some(Action::Yield) => ready.push(id),
            Some(_) => blocked.push(id),
            None => {}
        }
        steps.push(if last.is_some() { Step::Suspended(id) } else { Step::Finished(id) });
    }
    steps
}

fn perform(task: &Task, action: Action) {
    match action {
        Action::Yield => task.yield_now(),
        Action::Pause => task.pause(),
        Action::Block => task.block(),
        Action::Wake(id) => task.wake(id),
    }
}

on_every_backend! {
    fn random_programs_follow_the_model(backend) {
        let action = prop_oneof![
            2 => Just(Action::Yield), 1 => Just(Action::Pause), 1 => Just(Action::Block),
            3 => (0..7usize).prop_map(Action::Wake),
        ];
        let program = (prop::sample::select(vec![0u8, 32, 32, 63]), prop::collection::vec(action, 0..12));
        let config = ProptestConfig { cases: 80, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() };
        let check = |(programs, by_number): (Vec<(u8, Vec<Action>)>, bool)| {
            let mut scheduler = Scheduler::new(backend, ()).unwrap();
            if by_number {
                scheduler.take_turns_by_number();
            }
            for (level, actions) in programs.clone() {
                let body = |task: &Task| actions.into_iter().for_each(|action| perform(task, action));
                scheduler.spawn(options().priority(Priority::new(level)), body).unwrap();
            }
            let mut unfinished = programs.len();
            for expected in model(&programs, by_number) {
                prop_assert!(scheduler.has_ready());
                prop_assert_eq!(scheduler.step(), expected);
                unfinished -= usize::from(matches!(expected, Step::Finished(_)));
                prop_assert_eq!(scheduler.len(), unfinished);
            }
            prop_assert!(!scheduler.has_ready());
            prop_assert_eq!(scheduler.step(), Step::Idle);
            Ok(())
        };
        TestRunner::new(config).run(&(prop::collection::vec(program, 0..7), any::<bool>()), check).unwrap();
    }

    fn a_new_task_takes_the_lowest_number_and_waits_for_its_parent(backend) {
        let (mut scheduler, log) = logged(backend);
        for _ in 0..4 {
            scheduler.spawn(options(), Task::block).unwrap();
        }
        scheduler.run();
        [3, 1, 1, 99].into_iter().for_each(|id| scheduler.wake(id));
        scheduler.run();
        let parent = |task: &Task<Log>| {
            for _ in 0..2 {
                let urgent = options().priority(Priority::HIGHEST);
                task.spawn(urgent, |child| child.shared().add(child.id())).unwrap();
            }
            task.pause();
            task.shared().add("parent");
        };
        assert_eq!(scheduler.spawn(options(), parent).unwrap().id(), 1);
        scheduler.run();
        assert_eq!((log.take().as_str(), scheduler.len()), ("parent 3 4", 2));
    }

    fn a_join_waits_through_stray_wakes(backend) {
        let mut scheduler = Scheduler::new(backend, ()).unwrap();
        let parent = scheduler.spawn(options(), |task| {
            let early = task.spawn(options(), |_| 1).unwrap();
            let late = task.spawn(options(), |task| {
                for _ in 0..3 {
                    task.wake(0);
                    task.yield_now();
                }
                20
            });
            late.unwrap().join(task).unwrap() + early.join(task).unwrap()
        });
        scheduler.run();
        assert_eq!(parent.unwrap().into_result(), Ok(21));
    }

    fn a_join_that_could_never_end_is_an_error(backend) {
        struct Own(Cell<Option<JoinHandle<()>>>);
        let mut scheduler = Scheduler::new(backend, Own(Cell::new(None))).unwrap();
        let own = scheduler.spawn(options(), |task| {
            assert_eq!(task.shared().0.take().unwrap().join(task), Err(JoinError::Unfinished));
        });
        scheduler.shared().0.set(own.ok());

        let other = Scheduler::new(backend, ()).unwrap();
        let [foreign, unstarted] = [(); 2].map(|()| other.spawn(options(), |_| ()).unwrap());
        let joiner = scheduler.spawn(options(), |task| foreign.join(task)).unwrap();
        scheduler.run();
        assert!(scheduler.is_empty() && !unstarted.is_finished());
        assert_eq!(joiner.into_result(), Ok(Err(JoinError::Unfinished)));
        drop(other);
        assert_eq!(unstarted.into_result(), Err(JoinError::Failed));
    }

    fn a_panic_leaves_step_and_nothing_else(backend) {
        let (mut scheduler, log) = logged(backend);
        let failing = scheduler.spawn(options(), |task| {
            task.yield_now();
            let _closing = Defer(|| {
                task.yield_now();
                task.pause();
                task.block();
                task.shared().add("closed");
            });
            resume_unwind(Box::new(7u8))
        });
        let joiner = scheduler.spawn(options(), |task| (failing.unwrap().join(task), thread::panicking()));
        let panic = catch_unwind(AssertUnwindSafe(|| scheduler.run())).unwrap_err();
        assert_eq!((panic.downcast_ref(), log.take().as_str(), scheduler.len()), (Some(&7u8), "closed", 1));
        assert_eq!(scheduler.spawn(options(), |_| ()).unwrap().id(), 0);
        scheduler.run();
        assert_eq!(joiner.unwrap().into_result(), Ok((Err::<(), _>(JoinError::Failed), false)));
    }

    fn a_drop_unwinds_tasks_in_number_order(backend) {
        let (mut scheduler, log) = logged(backend);
        for (level, suspend) in [(9, Task::block as fn(&_)), (5, Task::block), (20, Task::pause), (12, Task::block)] {
            let body = move |task: &Task<Log>| {
                let _closing = Defer(|| {
                    (0..5).for_each(|id| task.wake(id));
                    task.block();
                    assert!(task.spawn(options(), |_| ()).is_err());
                    task.shared().add(task.id());
                });
                drop(catch_unwind(AssertUnwindSafe(|| suspend(task))));
                task.yield_now();
                task.shared().add("unreachable");
            };
            scheduler.spawn(options().priority(Priority::new(level)), body).unwrap();
        }
        (0..4).for_each(|_| _ = scheduler.step());
        scheduler.wake(3);
        let captured = log.on_drop("unstarted");
        scheduler.spawn(options(), move |_| drop(captured)).unwrap();
        drop(scheduler);
        assert_eq!(log.take(), "0 1 2 3 unstarted");
    }

    fn the_shared_state_outlives_the_tasks(backend) {
        for (catches, expected) in [(0, "task shared"), (usize::MAX, "")] {
            let log = Log::default();
            let mut scheduler = Scheduler::new(backend, log.on_drop("shared")).unwrap();
            let local = log.on_drop("task");
            let body = move |task: &Task<_>| {
                let _local = local;
                (0..catches).for_each(|_| drop(catch_unwind(AssertUnwindSafe(|| task.block()))));
                task.block();
            };
            scheduler.spawn(options(), body).unwrap();
            scheduler.run();
            drop(scheduler);
            assert_eq!(log.take(), expected);
        }
    }

    fn many_schedulers_run_at_once(backend) {
        let count = move || {
            let mut scheduler = Scheduler::new(backend, RefCell::new(0)).unwrap();
            for _ in 0..20 {
                let body = |task: &Task<RefCell<u32>>| {
                    for _ in 0..5 {
                        *task.shared().borrow_mut() += 1;
                        task.yield_now();
                    }
                };
                scheduler.spawn(options(), body).unwrap();
            }
            scheduler.run();
            scheduler.shared().take()
        };
        assert_eq!([(); 4].map(|()| thread::spawn(count)).map(|thread| thread.join().unwrap()), [100; 4]);
    }
}
