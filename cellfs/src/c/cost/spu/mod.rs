//! What a compiler for the SPU would make of the code, and how long that would take.

mod addresses;
mod branches;
mod listing;
mod memory;
mod output;
mod recipes;
mod schedule;
mod select;

pub use listing::{Cause, Listing};
pub use schedule::{Bill, Latencies, bills};

use super::code::{Line, Unit};
use super::counters::{Counters, SweepCounter};
use listing::Class;
use output::Output;
use std::collections::HashMap;

/// The instructions of one source file.
pub fn list(unit: &Unit, counters: &Counters) -> Listing {
    // Of several functions on one line, the choice must not be left to chance.
    let mut beginnings: Vec<_> = unit.beginnings.iter().collect();
    beginnings.sort_unstable();

    let (mut lines, mut positions) = (Vec::new(), HashMap::new());
    let mut place = |line: Option<&Line>| {
        *positions.entry(line.cloned()).or_insert_with(|| {
            lines.push(line.map_or_else(Default::default, |line| {
                let around = beginnings[..beginnings.partition_point(|(first, _)| first <= line)]
                    .last()
                    .filter(|(first, _)| first.file == line.file);
                (
                    around.map(|(_, name)| name.to_string()).unwrap_or_default(),
                    line.file.to_string(),
                    line.number,
                )
            }));
            lines.len() - 1
        })
    };
    let mut functions: Vec<_> =
        unit.functions.iter().map(|function| select::select(function, &mut place)).collect();

    let mut sweeps = Output::new();
    for SweepCounter { counter, sweep, line } in counters.sweeps() {
        (sweeps.line, sweeps.cause) = (place(line.as_ref()), Cause::Library);
        sweeps.start_block(Some(*counter), 0, Vec::new());
        let class = match sweep.name {
            // The program's own function of that name is counted like any other.
            name if unit.functions.iter().any(|function| function.name == name) => continue,
            "memcpy" | "memmove" => Class::Copy,
            "memset" | "bzero" => Class::Fill,
            _ => Class::Scan,
        };
        sweeps.emit(class, &[]);
    }
    functions.push(sweeps.finish());
    Listing { counters: counters.count(), lines, functions }
}
