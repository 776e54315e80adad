//! Lesson 7: one coroutine on each backend: where it runs, and what a switch costs.

use cor_backends::{Backend, Coroutine, Resumed, Yielder};
use std::time::Instant;
use std::{io, thread};

const ROUND_TRIPS: u64 = 20_000;

fn main() -> io::Result<()> {
    for &backend in Backend::available() {
        // Keeps a running total on its own stack, and hands it out after each number that comes in.
        let mut adder = Coroutine::new(backend, |yielder: &Yielder<u64, u64, Backend>, first| {
            let mut total = first;
            while let number @ 1.. = yielder.suspend(total) {
                total += number;
            }
            (total, thread::current().id())
        })?;

        let start = Instant::now();
        for number in 1..=ROUND_TRIPS {
            adder.resume(number);
        }
        let each = start.elapsed().as_nanos() as f64 / ROUND_TRIPS as f64;

        if let Resumed::Finished((total, thread)) = adder.resume(0) {
            let place =
                if thread == thread::current().id() { "the caller's thread" } else { "its own thread" };
            println!("{:<8}  {each:>8.1} ns there and back, total {total}, on {place}", backend.to_string());
        }
    }
    Ok(())
}
