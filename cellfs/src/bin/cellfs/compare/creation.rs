//! The time to create a coroutine, run it to its end and join it.

use super::table::{Case, Scale, Table, Trial, Unit, check, timed};
use super::{host, threads};
use cor_backends::stackless::coroutine_run;
use cor_backends::{Backend, Priority, Scheduler, Task, TaskOptions};
use std::io;

pub fn tables(scale: Scale) -> Vec<Table> {
    let total = scale.pick(8, 500, 10_000);
    let case = |(name, batch): (String, usize)| {
        let work = Children { total, batch };
        Case::new(name)
            .with_each(Backend::available(), move |backend| work.trial(|| work.stackful(backend)))
            .with("stackless", move || work.trial(|| work.stackless()))
            .with("threads", move || work.trial(|| work.on_threads()))
    };
    vec![Table {
        id: "creation".into(),
        title: "Creation: time to create, run and join one".into(),
        work: format!(
            "A parent creates {total} children that return their number, and joins each at once or all at the \
             end. Pools of stacks are warm."
        ),
        unit: Unit::Seconds,
        cases: [("one at a time".into(), 1), (format!("{total} together"), total)].map(case).into(),
    }]
}

/// `total` children, created `batch` at a time. Each contender returns the sum of their numbers.
#[derive(Clone, Copy)]
pub struct Children {
    pub total: usize,
    pub batch: usize,
}

impl Children {
    fn trial(self, work: impl FnOnce() -> io::Result<u64>) -> Trial {
        host::check_room_for_threads(self.batch)?;
        self.seconds_each(work)
    }

    pub fn seconds_each(self, work: impl FnOnce() -> io::Result<u64>) -> Trial {
        let (sum, seconds) = timed(work);
        let total = self.total as u64;
        check("the sum of the children's numbers", sum?, total * (total - 1) / 2)?;
        Ok(seconds / total as f64)
    }

    fn batches(self) -> impl Iterator<Item = std::ops::Range<u64>> {
        (0..self.total as u64).step_by(self.batch).map(move |first| first..first + self.batch as u64)
    }

    /// The parent, for every contender whose join blocks.
    pub fn parent<H>(
        self,
        spawn: impl Fn(u64) -> io::Result<H>,
        join: impl Fn(H) -> Option<u64>,
    ) -> io::Result<u64> {
        let (mut sum, mut handles) = (0, Vec::with_capacity(self.batch));
        for batch in self.batches() {
            for number in batch {
                handles.push(spawn(number)?);
            }
            sum += handles.drain(..).filter_map(&join).sum::<u64>();
        }
        Ok(sum)
    }

    pub fn on_threads(self) -> io::Result<u64> {
        self.parent(|number| threads::builder().spawn(move || number), |child| child.join().ok())
    }

    fn stackful(self, backend: Backend) -> io::Result<u64> {
        let mut scheduler = Scheduler::new(backend, ())?;
        let parent = scheduler.spawn(TaskOptions::new(), move |task: &Task| {
            self.parent(
                |number| task.spawn(TaskOptions::new(), move |_| number),
                |child| child.join(task).ok(),
            )
        })?;
        scheduler.run();
        parent.into_result().map_err(io::Error::other)?
    }

    fn stackless(self) -> io::Result<u64> {
        let parent = async move {
            let (mut sum, mut handles) = (0, Vec::with_capacity(self.batch));
            for batch in self.batches() {
                handles.extend(batch.map(|number| coroutine_run(async move { number }, Priority::default())));
                for child in handles.drain(..) {
                    sum += child.await;
                }
            }
            sum
        };
        coroutine_run(parent, Priority::default()).into_result().map_err(io::Error::other)
    }
}
