//! Compares contenders by running them in turns.

use cellfs_benches::timed;
use criterion::{BenchmarkGroup, measurement::WallTime};
use std::time::Duration;

/// Prints the median ratio for each of `pairs`, from rounds in which every contender runs. A shared host's
/// speed drifts by more between two benchmarks than these contenders differ.
pub fn in_turns<const COUNT: usize>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    mut contenders: [(&str, &mut dyn FnMut()); COUNT],
    pairs: &[[&str; 2]],
) {
    let mut rounds: Vec<[Duration; COUNT]> = Vec::new();
    group.bench_function("in-turns", |bencher| {
        bencher.iter(|| {
            rounds.push(contenders.each_mut().map(|(_, work)| {
                // The one before has filled the caches with its own data.
                work();
                timed(work)
            }))
        })
    });
    let place = |wanted| contenders.iter().position(|(name, _)| *name == wanted).expect("no such contender");
    for &[ours, peer] in pairs {
        let (above, below) = (place(ours), place(peer));
        let mut ratios: Vec<f64> =
            rounds.iter().map(|round| round[above].div_duration_f64(round[below])).collect();
        ratios.sort_by(f64::total_cmp);
        // There are none if this benchmark was filtered out.
        if let Some(median) = ratios.get(ratios.len() / 2) {
            println!("in turns, {ours} over {peer}: {median:.2}");
        }
    }
}
