//! Gong et al.'s experiments: M:N threads against the system's, in creation and in yielding.

use super::creation::Children;
use super::host;
use super::table::{Case, Scale, Table, Trial, Unit, check};
use cor_backends::mn::{self, Runtime};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;
use std::{io, thread};

/// A system thread with as much stack as a coroutine gets by default.
pub fn builder() -> thread::Builder {
    thread::Builder::new().stack_size(256 * 1024)
}

pub fn tables(scale: Scale) -> Vec<Table> {
    let workers = host::cores();
    let creation = |total: usize| {
        // Children that end at once never pile up, so the system's limit on threads allows any total.
        let work = Children { total, batch: total.min(10_000) };
        Case::new(format_args!("{total} threads")).with("M:N", move || create(work, workers)).with(
            "threads",
            move || {
                host::check_room_for_threads(work.batch)?;
                work.seconds_each(|| work.on_threads())
            },
        )
    };
    let total_yields = scale.pick(200, 50_000, 2_000_000);
    let yielding = |count: usize| {
        let rounds = (total_yields / count).max(10);
        // Waking a thread from the gate is timed too, and takes as long as dozens of M:N yields.
        let cheap_rounds = (40 * rounds).min(scale.pick(200, 2_000_000, 20_000_000) / count).max(10);
        Case::new(format_args!("{count} threads"))
            .with("M:N", move || Race::new(count, cheap_rounds).on_user_threads(workers))
            .with("threads", move || Race::new(count, rounds).on_system_threads())
    };
    vec![
        Table {
            id: "thread-creation".into(),
            title: "M:N threads (Gong et al.): time to create, run and join one".into(),
            work: format!(
                "A parent creates threads that return their number, and joins them. The M:N threads share \
                 {workers} workers."
            ),
            unit: Unit::Seconds,
            cases: scale
                .pick(vec![10], vec![1000], vec![1000, 10_000, 100_000])
                .into_iter()
                .map(creation)
                .collect(),
        },
        Table {
            id: "thread-yield".into(),
            title: "M:N threads (Gong et al.): time of a yield".into(),
            work: "All the threads do nothing but yield. The time runs from when all exist until all are \
                   done, and is divided by their yields on all cores. M:N threads make more, as theirs are short."
                .into(),
            unit: Unit::Seconds,
            cases: scale
                .pick(vec![4], vec![10, 100, 1000], vec![10, 100, 1000, 10_000, 100_000])
                .into_iter()
                .map(yielding)
                .collect(),
        },
    ]
}

fn create(work: Children, workers: usize) -> Trial {
    let runtime = Runtime::new(workers)?;
    work.seconds_each(|| {
        let parent = move || work.parent(|number| Ok(mn::spawn(move || number)), |child| child.join().ok());
        runtime.spawn(parent).join().map_err(|_| io::Error::other("the parent could not start"))?
    })
}

/// Threads that wait for a common start, and then yield `rounds` times each.
struct Race {
    count: usize,
    rounds: usize,
    arrived: AtomicUsize,
    finished: AtomicUsize,
    began: OnceLock<Instant>,
    ended: OnceLock<Instant>,
}

impl Race {
    fn new(count: usize, rounds: usize) -> Arc<Self> {
        let (arrived, finished, began, ended) = Default::default();
        Arc::new(Self { count, rounds, arrived, finished, began, ended })
    }

    /// One thread's part. The gates block, so that neither creating nor ending a thread is timed.
    fn run(&self, gates: &[Gate; 2], yield_now: fn()) {
        self.pass(&self.arrived, &self.began, &gates[0]);
        (0..self.rounds).for_each(|_| yield_now());
        self.pass(&self.finished, &self.ended, &gates[1]);
    }

    fn pass(&self, counter: &AtomicUsize, moment: &OnceLock<Instant>, gate: &Gate) {
        if counter.fetch_add(1, Relaxed) + 1 == self.count {
            moment.get_or_init(Instant::now);
            gate.open();
        }
        gate.wait();
    }

    fn seconds_a_yield(&self) -> Trial {
        check("the number of threads that finished", self.finished.load(Relaxed), self.count)?;
        Ok((*self.ended.wait() - *self.began.wait()).as_secs_f64() / (self.count * self.rounds) as f64)
    }

    fn on_user_threads(self: Arc<Self>, workers: usize) -> Trial {
        let (runtime, gates) = (Runtime::new(workers)?, Arc::new(<[Gate; 2]>::default()));
        let spawn = |_| {
            let (race, guard) = (self.clone(), OpenOnDrop(gates.clone()));
            runtime.spawn(move || race.run(&guard.0, mn::yield_now))
        };
        let threads = Vec::from_iter((0..self.count).map(spawn));
        if threads.into_iter().filter_map(|thread| thread.join().err()).count() > 0 {
            return Err(io::Error::other("the system refused that many stacks").into());
        }
        self.seconds_a_yield()
    }

    fn on_system_threads(self: Arc<Self>) -> Trial {
        host::check_room_for_threads(self.count)?;
        let gates = Arc::new(<[Gate; 2]>::default());
        let spawn = |_| {
            let (race, guard) = (self.clone(), OpenOnDrop(gates.clone()));
            builder().spawn(move || race.run(&guard.0, thread::yield_now))
        };
        let threads = (0..self.count).map(spawn).collect::<io::Result<Vec<_>>>()?;
        threads.into_iter().for_each(|thread| _ = thread.join());
        self.seconds_a_yield()
    }
}

/// Holds threads of either kind until it is opened.
#[derive(Default)]
struct Gate(mn::sync::Mutex<bool>, mn::sync::Condvar);

impl Gate {
    fn open(&self) {
        *self.0.lock() = true;
        self.1.notify_all();
    }

    fn wait(&self) {
        drop(self.1.wait_while(self.0.lock(), |open| !*open));
    }
}

/// A thread that never starts drops this, so that the others do not wait for it for ever.
struct OpenOnDrop(Arc<[Gate; 2]>);

impl Drop for OpenOnDrop {
    fn drop(&mut self) {
        self.0.iter().for_each(Gate::open);
    }
}
