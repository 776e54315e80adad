//! The file API, as SPE programs use it.

mod api;
mod model;
mod page;
mod pipe_faults;
mod pipes;
mod portable;
mod races;
mod sync;

use cellfs::{Backend, Builder, Driver, Machine, Result};
use std::time::Duration;

fn builder(spes: usize) -> Builder {
    Machine::builder().spes(spes).timeout(Duration::from_secs(120))
}

/// Every backend, untimed and timed.
fn every_builder(spes: usize) -> impl Iterator<Item = Builder> {
    let pairs = [Driver::default(), Driver::Timed]
        .into_iter()
        .flat_map(|d| Backend::available().iter().map(move |&b| (d, b)));
    pairs.map(move |(driver, backend)| builder(spes).driver(driver).backend(backend))
}

fn every_machine(spes: usize) -> impl Iterator<Item = Machine> {
    every_builder(spes).map(|builder| builder.build().unwrap())
}

#[track_caller]
fn assert_says<T>(result: Result<T>, words: &[&str]) {
    let message = result.err().expect("it should have failed").to_string();
    for word in words {
        assert!(message.contains(word), "{message:?} lacks {word:?}");
    }
}
