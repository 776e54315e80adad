//! Compares contenders that time themselves, so that setting up is left out.

use cellfs_benches::print_rounds;
use criterion::{Criterion, SamplingMode};
use std::time::Duration;

/// A name, how many operations make a short turn, and what times that many.
pub type Contender = (&'static str, u64, fn(u64) -> Duration);

/// Runs each contender alone, and then all in turns, which gives the ratio for each of `pairs`.
pub fn contest(criterion: &mut Criterion, name: &str, contenders: &[Contender], pairs: &[[&str; 2]]) {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for &(name, _, time) in contenders {
        group.bench_function(name, |bencher| bencher.iter_custom(time));
    }
    let mut rounds = Vec::new();
    let turn = |&(_, count, time): &Contender| time(count).as_secs_f64() / count as f64;
    group.bench_function("in-turns", |bencher| {
        bencher.iter(|| rounds.push(Vec::from_iter(contenders.iter().map(turn))));
    });
    print_rounds(&Vec::from_iter(contenders.iter().map(|contender| contender.0)), &rounds, pairs);
}
