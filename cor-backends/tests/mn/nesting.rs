//! The three schedulers inside each other. Each test has one worker, whose thread-locals all its threads share.

use super::*;
use cor_backends::stackless::{self, Executor, Policy, System, coroutine_run};
use cor_backends::{Backend, Priority, Scheduler, TaskOptions, mn};
use std::future::poll_fn;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::panic::catch_unwind;
use std::task::Poll;

fn block_on<T: 'static>(future: impl Future<Output = T> + 'static) -> T {
    coroutine_run(future, Priority::default()).into_result().unwrap()
}

fn in_a_task<T: Send + 'static>(backend: Backend, body: impl FnOnce() -> T + Send + 'static) -> T {
    let mut scheduler = Scheduler::new(backend, ()).unwrap();
    let task = scheduler.spawn(TaskOptions::new(), |_| body()).unwrap();
    scheduler.run();
    task.into_result().unwrap()
}

/// Runs `body` in two user threads that interleave, numbered 1 and 2.
fn in_two_threads<T: Send + 'static>(body: impl Fn(u64) -> T + Clone + Send + 'static) -> [T; 2] {
    let start = move |number| {
        let body = body.clone();
        mn::spawn(move || body(number))
    };
    run(1, move || [1, 2].map(start).map(|thread| thread.join().unwrap()))
}

/// Suspends its user thread between the steps that need the right executor.
async fn interrupted(number: u64) -> u64 {
    mn::sleep(Duration::from_millis(1));
    let child = coroutine_run(async move { (stackless::wait(0).await, number).1 }, Priority::HIGHEST);
    mn::yield_now();
    stackless::wake(0);
    child.await
}

#[test]
fn two_user_threads_each_run_an_executor() {
    assert_eq!(in_two_threads(|number| block_on(interrupted(number))), [1, 2]);
}

#[test]
fn schedulers_and_executors_nest_in_user_threads_in_either_order() {
    for &backend in Backend::available() {
        let executor_inside = move |number| in_a_task(backend, move || block_on(interrupted(number)));
        assert_eq!(in_two_threads(executor_inside), [1, 2]);
        let task_inside = move |number| {
            block_on(async move {
                in_a_task(backend, mn::yield_now);
                interrupted(number).await
            })
        };
        assert_eq!(in_two_threads(task_inside), [1, 2]);
    }
}

#[test]
fn a_runtime_nests_in_an_executor_and_in_a_task() {
    let runtime = || in_two_threads(|number| block_on(interrupted(number)));
    assert_eq!(block_on(async move { runtime() }), [1, 2]);
    Backend::available().iter().for_each(|&backend| assert_eq!(in_a_task(backend, runtime), [1, 2]));
}

#[test]
fn a_thread_with_no_executor_does_not_find_its_neighbours() {
    let found = in_two_threads(|number| match number {
        1 => block_on(async { (mn::sleep(SHORT), catch_unwind(|| stackless::wake(0)).is_ok()).1 }),
        _ => catch_unwind(|| stackless::wake(0)).is_ok(),
    });
    assert_eq!(found, [true, false]);
}

#[test]
fn a_coroutine_is_polled_again_only_once_it_is_woken() {
    let polls = in_two_threads(|_| {
        let (mut polls, mut nap) = (0, Box::pin(stackless::wait(0)));
        block_on(poll_fn(move |context| {
            polls += 1;
            if polls == 1 {
                let wake_later = async { (stackless::yield_now().await, stackless::wake(0)) };
                coroutine_run(wake_later, Priority::LOWEST);
            }
            mn::yield_now();
            // A bound, since the less urgent coroutine starves if this one is taken to have yielded.
            if polls == 9 { Poll::Ready(polls) } else { nap.as_mut().poll(context).map(|()| polls) }
        }))
    });
    assert_eq!(polls, [2, 2]);
}

#[test]
fn an_executor_that_waits_for_a_key_or_a_descriptor_lets_its_neighbour_run() {
    run(1, || {
        let (executor, (reader, mut writer)) = (Executor::new(), UnixStream::pair().unwrap());
        let (remote, (sender, go_on)) = (executor.remote(), mn::sync::channel());
        let waits = async move {
            stackless::wait(7).await;
            stackless::sleep(Duration::from_millis(1)).await;
            sender.send(()).unwrap();
            stackless::readable(&reader).await.unwrap();
        };
        let finished = executor.spawn(waits, Priority::default());
        mn::spawn(move || {
            remote.wake(7);
            go_on.recv().unwrap();
            writer.write_all(b"!").unwrap();
        });
        executor.run();
        assert_eq!(finished.into_result(), Ok(()));
    });
}

#[test]
fn executors_on_one_worker_share_one_core() {
    let system = System::new(1, Policy::Strict);
    let results = in_two_threads(move |number| {
        let executor = system.executor();
        let result = executor.spawn(interrupted(number), Priority::default());
        executor.run();
        result.into_result()
    });
    assert_eq!(results, [Ok(1), Ok(2)]);
}

#[test]
fn dropping_the_runtime_ends_an_executor_that_sleeps() {
    let (runtime, (sender, events)) = (Runtime::new(1).unwrap(), mn::sync::channel());
    runtime.spawn(|| {
        block_on(async move {
            let _reports = OnDrop(|| _ = sender.send("dropped"));
            sender.send("started").unwrap();
            stackless::sleep(FOREVER).await;
        });
    });
    assert_eq!(events.recv(), Ok("started"));
    drop(runtime);
    assert_eq!(events.try_recv(), Ok("dropped"));
}
