//! The memory of a suspended coroutine.
//!
//! Pools and the allocator keep what earlier work freed, so each sample is taken in a fresh process.

use super::table::{Case, Failure, Scale, Table, Trial, Unit, check};
use super::{host, threads};
use cor_backends::stackless::{Executor, wait, wake};
use cor_backends::{Backend, Priority, Scheduler, TaskOptions};
use parking_lot::RwLock;
use std::cell::Cell;
use std::process::Command;
use std::rc::Rc;
use std::sync::mpsc;

const UNAVAILABLE: &str = "unavailable: ";

pub fn tables(scale: Scale) -> Vec<Table> {
    let count = scale.pick(100, 1000, 10_000);
    let case = Case::new("suspended")
        .with_each(Backend::available(), move |backend| in_fresh_process(&backend.to_string(), count))
        .with_each(&["stackless", "threads"], move |name| in_fresh_process(name, count));
    vec![Table {
        id: "memory".into(),
        title: "Memory: bytes for each suspended coroutine".into(),
        work: format!(
            "What a fresh process gains in resident memory and page tables when {count} have started and \
             blocked. The kernel's own stack and records for a thread come on top."
        ),
        unit: Unit::Bytes,
        cases: vec![case],
    }]
}

fn in_fresh_process(contender: &str, count: usize) -> Trial {
    let mut probe = Command::new(std::env::current_exe()?);
    let output = probe.args(["compare", "--memory-probe", contender, &count.to_string()]).output()?;
    let answer = String::from_utf8_lossy(&output.stdout);
    answer.parse().map_err(|_| match answer.strip_prefix(UNAVAILABLE) {
        Some(why) => Failure::Unavailable(why.into()),
        None => {
            let message = String::from_utf8_lossy(&output.stderr);
            Failure::Wrong(format!("the measuring process failed ({}): {}", output.status, message.trim()))
        }
    })
}

/// The fresh process's side: prints the bytes for each of `count`.
pub fn probe(contender: &str, count: &str) -> cellfs::Result<()> {
    let count = crate::programs::parse_count(count).map_err(crate::usage)?;
    let measure = |count: usize| match contender {
        "stackless" => stackless(count),
        "threads" => on_threads(count),
        name => stackful(name.parse().map_err(|error| Failure::Wrong(format!("{error}")))?, count),
    };
    // The first time brings in the code, which would otherwise count.
    match measure(1).and_then(|_| measure(count)) {
        Ok(bytes) => crate::print(bytes / count as f64),
        Err(Failure::Unavailable(why)) => crate::print(format_args!("{UNAVAILABLE}{why}")),
        Err(Failure::Wrong(why)) => Err(why.into()),
    }
}

fn growth(before: u64) -> Trial {
    Ok(host::bytes_held()?.saturating_sub(before) as f64)
}

fn stackful(backend: Backend, count: usize) -> Trial {
    if backend == Backend::Pthread {
        host::check_room_for_threads(count)?;
    }
    let (mut scheduler, before) = (Scheduler::new(backend, Cell::new(0))?, host::bytes_held()?);
    for _ in 0..count {
        scheduler.spawn(TaskOptions::new(), |task| {
            task.shared().update(|started| started + 1);
            task.block();
        })?;
    }
    scheduler.run();
    let bytes = growth(before);
    check("the number started and unfinished", (scheduler.shared().get(), scheduler.len()), (count, count))?;
    (0..count).for_each(|id| scheduler.wake(id));
    scheduler.run();
    bytes
}

fn stackless(count: usize) -> Trial {
    let (executor, started, before) = (Executor::new(), Rc::new(Cell::new(0)), host::bytes_held()?);
    for _ in 0..count {
        let started = started.clone();
        let block = async move {
            started.update(|started| started + 1);
            wait(0).await;
        };
        executor.spawn(block, Priority::default());
    }
    let measure = async move {
        let bytes = growth(before);
        (0..count).for_each(|_| wake(0));
        check(
            "the number started and unfinished",
            (started.get(), Rc::strong_count(&started) - 1),
            (count, count),
        )?;
        bytes
    };
    let bytes = executor.spawn(measure, Priority::LOWEST);
    executor.run();
    bytes.into_result().map_err(|error| Failure::Wrong(error.to_string()))?
}

fn on_threads(count: usize) -> Trial {
    host::check_room_for_threads(count)?;
    let (gate, (arrive, arrivals), before) = (RwLock::new(()), mpsc::channel(), host::bytes_held()?);
    std::thread::scope(|scope| {
        let _closed = gate.write();
        for _ in 0..count {
            threads::builder().spawn_scoped(scope, || arrive.send(()).map(|()| drop(gate.read())))?;
        }
        check("the number started", arrivals.iter().take(count).count(), count)?;
        growth(before)
    })
}
