//! Morgenstern's comparison: three steps as a hand-written state machine, and as coroutines.
//!
//! The steps are a calculator's. It takes an operator, then two operands, and answers the last with the
//! result. The first operand is kept by one of two branches.

use super::table::{Case, Failure, Scale, Table, Trial, Unit, check, timed};
use cor_backends::backend::{Native, Switch};
use cor_backends::{Backend, Coroutine, Resumed, TaskOptions, Yielder};
use std::cell::Cell;
use std::future::poll_fn;
use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

/// The value of any step but the last.
const NOT_YET: u64 = 0;

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Operator,
    Addend,
    Sum,
    Factor,
    Product,
}

/// As in the talk, each branch has a field of its own.
#[derive(Default)]
struct StateMachine {
    state: State,
    addend: u64,
    factor: u64,
}

impl StateMachine {
    fn step(&mut self, input: u64) -> u64 {
        let mut output = NOT_YET;
        match self.state {
            State::Operator if input.is_multiple_of(2) => self.state = State::Addend,
            State::Operator => self.state = State::Factor,
            State::Addend => (self.state, self.addend) = (State::Sum, input),
            State::Factor => (self.state, self.factor) = (State::Product, input),
            State::Sum => (self.state, output) = (State::Operator, self.addend + input),
            State::Product => (self.state, output) = (State::Operator, self.factor * input),
        }
        output
    }
}

fn stackful_steps<B: Switch>(yielder: &Yielder<u64, u64, B>, mut operator: u64) {
    loop {
        let result = if operator.is_multiple_of(2) {
            let addend = yielder.suspend(NOT_YET);
            addend + yielder.suspend(NOT_YET)
        } else {
            let factor = yielder.suspend(NOT_YET);
            factor * yielder.suspend(NOT_YET)
        };
        operator = yielder.suspend(result);
    }
}

/// A future takes no argument when resumed, so values pass both ways through `port`.
async fn stackless_steps(port: &Cell<u64>) {
    fn suspend(port: &Cell<u64>, output: u64) -> impl Future<Output = u64> {
        port.set(output);
        let mut resumed = false;
        poll_fn(
            move |_| {
                if std::mem::replace(&mut resumed, true) { Poll::Ready(port.get()) } else { Poll::Pending }
            },
        )
    }

    loop {
        let result = if port.get().is_multiple_of(2) {
            let addend = suspend(port, NOT_YET).await;
            addend + suspend(port, NOT_YET).await
        } else {
            let factor = suspend(port, NOT_YET).await;
            factor * suspend(port, NOT_YET).await
        };
        suspend(port, result).await;
    }
}

#[derive(Clone, Copy)]
struct Work {
    calculations: u64,
    /// Whether the figure is the time of a step or the size of the state.
    unit: Unit,
}

impl Work {
    /// Feeds `step` the numbers from 0, so the branches alternate. `black_box` stops the compiler from merging
    /// any contender's steps into this loop.
    fn drive<T>(
        self,
        subject: &mut T,
        step: impl Fn(&mut T, u64) -> u64,
        bytes: impl Fn(&T) -> usize,
    ) -> Trial {
        let steps = 3 * self.calculations;
        let (total, seconds) = timed(|| (0..steps).map(|input| step(black_box(subject), input)).sum::<u64>());
        let answer = |n: u64| if n.is_multiple_of(2) { 6 * n + 3 } else { 9 * n * (n + 1) + 2 };
        check("the sum of the results", total, (0..self.calculations).map(answer).sum())?;
        match (self.unit, bytes(subject)) {
            (Unit::Seconds, _) => Ok(seconds / steps as f64),
            (Unit::Bytes, 0) => Err(Failure::Unavailable("this system cannot measure a stack".into())),
            (Unit::Bytes, bytes) => Ok(bytes as f64),
        }
    }

    fn by_hand(self) -> Trial {
        self.drive(&mut StateMachine::default(), StateMachine::step, size_of_val)
    }

    fn stackless(self) -> Trial {
        let port = Cell::new(0);
        self.drive(
            &mut pin!(stackless_steps(&port)),
            |future, input| {
                port.set(input);
                _ = future.as_mut().poll(&mut Context::from_waker(Waker::noop()));
                port.get()
            },
            |future| size_of_val(&**future) + size_of_val(&port),
        )
    }

    fn stackful(self, backend: Backend) -> Trial {
        let options = TaskOptions::new().measure_stack(matches!(self.unit, Unit::Bytes));
        // The hand-written machine is chosen at compile time, so its closest rival is too.
        match backend {
            Backend::Native => self.resume(Coroutine::with_options(Native, options, stackful_steps)?),
            _ => self.resume(Coroutine::with_options(backend, options, stackful_steps)?),
        }
    }

    fn resume<B: Switch>(self, mut coroutine: Coroutine<u64, u64, (), B>) -> Trial {
        let step = |coroutine: &mut Coroutine<u64, u64, (), B>, input| match coroutine.resume(input) {
            Resumed::Suspended(output) => output,
            Resumed::Finished(()) => unreachable!("the steps loop for ever"),
        };
        self.drive(&mut coroutine, step, Coroutine::stack_high_water)
    }

    fn case(self, name: &str) -> Case {
        Case::new(name)
            .with("by hand", move || self.by_hand())
            .with("stackless", move || self.stackless())
            .with_each(Backend::available(), move |backend| self.stackful(backend))
    }
}

pub fn tables(scale: Scale) -> Vec<Table> {
    let calculations = scale.pick(10, 300, 100_000);
    let time = Table {
        id: "state-machine-time".into(),
        title: "A state machine (Morgenstern): time of a step".into(),
        work: format!(
            "{calculations} rounds of three steps with two branches, a value in and out at each step, and no \
             scheduler."
        ),
        unit: Unit::Seconds,
        cases: vec![Work { calculations, unit: Unit::Seconds }.case("a step")],
    };
    let memory = Table {
        id: "state-machine-memory".into(),
        title: "A state machine (Morgenstern): size of the state".into(),
        work:
            "The structure, the future, or the most stack that was used. A stackful coroutine also has its \
               backend's context; the memory experiment counts everything."
                .into(),
        unit: Unit::Bytes,
        cases: vec![Work { calculations: 2, unit: Unit::Bytes }.case("state")],
    };
    vec![time, memory]
}
