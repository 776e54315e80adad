//! Compares contenders by running them in turns.

use cellfs_benches::{print_rounds, timed};
use criterion::{BenchmarkGroup, measurement::WallTime};

/// Prints the median ratio for each of `pairs`, from rounds in which every contender runs. A shared host's
/// speed drifts by more between two benchmarks than these contenders differ.
#[allow(dead_code, reason = "each benchmark compiles this module for itself")]
pub fn in_turns<const COUNT: usize>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    contenders: [(&str, &mut dyn FnMut()); COUNT],
    pairs: &[[&str; 2]],
) {
    in_turns_of(1, group, contenders, pairs);
}

/// [`in_turns`] for contenders that each do so many `operations` in a call. The times printed are for one.
pub fn in_turns_of<const COUNT: usize>(
    operations: u64,
    group: &mut BenchmarkGroup<'_, WallTime>,
    mut contenders: [(&str, &mut dyn FnMut()); COUNT],
    pairs: &[[&str; 2]],
) {
    let mut rounds = Vec::new();
    group.bench_function("in-turns", |bencher| {
        bencher.iter(|| {
            rounds.push(Vec::from_iter(contenders.iter_mut().map(|(_, work)| {
                // The one before has filled the caches with its own data.
                work();
                timed(work).as_secs_f64() / operations as f64
            })));
        })
    });
    print_rounds(&contenders.map(|(name, _)| name), &rounds, pairs);
}
