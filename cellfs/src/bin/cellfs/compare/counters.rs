//! Tijben's benchmark: an ascending and a descending counter that hand over to each other.

use super::table::{Case, Failure, Scale, Table, Trial, Unit, check, timed};
use cor_backends::stackless::{Executor, yield_now};
use cor_backends::{Backend, Coroutine, Priority, Resumed, Scheduler, TaskOptions};
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Waker};

/// What C's `stdio` uses for `/dev/null` on Linux.
const BUFFER: usize = 4096;

pub fn tables(scale: Scale) -> Vec<Table> {
    let count = scale.pick(20, 500, 50_000_000);
    let case = |(name, printing)| {
        Case::new(name)
            .with_each(Backend::available(), move |backend| stackful(backend, count, printing))
            .with("stackless", move || stackless(count, printing))
    };
    let direct = Case::new("printing, direct")
        .with_each(Backend::available(), move |backend| direct(backend, count))
        .with("stackless", move || direct_stackless(count));
    vec![Table {
        id: "counters".into(),
        title: "Two counters (Tijben): time of a turn".into(),
        work: format!(
            "An ascending and a descending counter yield to each other {count} times each. Printing is two \
             lines a turn to /dev/null. A turn is two hand-overs, through the scheduler; a direct one is one, \
             as in the paper."
        ),
        unit: Unit::Seconds,
        cases: vec![case(("silent", false)), case(("printing", true)), direct],
    }]
}

#[derive(Clone, Copy, Debug)]
enum Counter {
    Ascending,
    Descending,
}

/// What the counters share.
struct Tally {
    count: u32,
    output: Option<BufWriter<File>>,
    failure: Option<io::Error>,
    /// Depends on the order of the turns.
    checksum: u64,
}

fn mix(checksum: u64, value: u32) -> u64 {
    checksum.wrapping_mul(33) ^ u64::from(value)
}

impl Tally {
    fn new(count: u32, printing: bool) -> io::Result<RefCell<Self>> {
        let null = printing.then(|| File::options().write(true).open("/dev/null")).transpose()?;
        let output = null.map(|null| BufWriter::with_capacity(BUFFER, null));
        Ok(RefCell::new(Self { count, output, failure: None, checksum: 0 }))
    }

    #[inline]
    fn take_turn(&mut self, counter: Counter, turn: u32) {
        let value = match counter {
            Counter::Ascending => turn,
            Counter::Descending => self.count - turn,
        };
        self.checksum = mix(self.checksum, value);
        if let Some(output) = &mut self.output
            && let Err(error) = writeln!(output, "{counter:?} counter: {value}\n{counter:?} counter yields")
        {
            self.failure = Some(error);
        }
    }

    fn seconds_a_turn(&mut self, seconds: f64) -> Trial {
        self.failure.take().map_or(Ok(()), |error| Err(Failure::from(error)))?;
        let values = (0..self.count).zip((1..=self.count).rev()).flat_map(|(up, down)| [up, down]);
        check("the checksum of the turns", self.checksum, values.fold(0, mix))?;
        Ok(seconds / f64::from(2 * self.count))
    }
}

fn stackful(backend: Backend, count: u32, printing: bool) -> Trial {
    let mut scheduler = Scheduler::new(backend, Tally::new(count, printing)?)?;
    for counter in [Counter::Ascending, Counter::Descending] {
        scheduler.spawn(TaskOptions::new(), move |task| {
            for turn in 0..count {
                task.shared().borrow_mut().take_turn(counter, turn);
                task.yield_now();
            }
        })?;
    }
    let ((), seconds) = timed(|| scheduler.run());
    scheduler.shared().borrow_mut().seconds_a_turn(seconds)
}

/// The ascending counter resumes the descending one itself. Whoever has the turn has the tally.
fn direct(backend: Backend, count: u32) -> Trial {
    let mut descending = Coroutine::new(backend, move |yielder, mut tally: Box<Tally>| {
        for turn in 0..count {
            tally.take_turn(Counter::Descending, turn);
            tally = yielder.suspend(tally);
        }
        tally
    })?;
    let first = Box::new(Tally::new(count, true)?.into_inner());
    let (mut tally, seconds) = timed(|| {
        (0..count).fold(first, |mut tally, turn| {
            tally.take_turn(Counter::Ascending, turn);
            let (Resumed::Suspended(tally) | Resumed::Finished(tally)) = descending.resume(tally);
            tally
        })
    });
    tally.seconds_a_turn(seconds)
}

fn stackless(count: u32, printing: bool) -> Trial {
    let (executor, tally) = (Executor::new(), Rc::new(Tally::new(count, printing)?));
    for counter in [Counter::Ascending, Counter::Descending] {
        let tally = tally.clone();
        let turns = async move {
            for turn in 0..count {
                tally.borrow_mut().take_turn(counter, turn);
                yield_now().await;
            }
        };
        executor.spawn(turns, Priority::default());
    }
    let ((), seconds) = timed(|| executor.run());
    tally.borrow_mut().seconds_a_turn(seconds)
}

/// The ascending counter polls the descending one itself.
fn direct_stackless(count: u32) -> Trial {
    let tally = Tally::new(count, true)?;
    let mut descending = pin!(async {
        for turn in 0..count {
            tally.borrow_mut().take_turn(Counter::Descending, turn);
            yield_now().await;
        }
    });
    let ((), seconds) = timed(|| {
        for turn in 0..count {
            tally.borrow_mut().take_turn(Counter::Ascending, turn);
            _ = descending.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        }
    });
    tally.borrow_mut().seconds_a_turn(seconds)
}
