//! What the benchmarks share.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// How long `work` takes.
pub fn timed<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    black_box(work());
    start.elapsed()
}

/// Prints each contender's median time for one operation, and the median ratio for each of `pairs` that took
/// part. A round has every contender's seconds for one operation. `scripts/bench` reads these lines.
pub fn print_rounds(names: &[&str], rounds: &[Vec<f64>], pairs: &[[&str; 2]]) {
    // There are no rounds if the benchmark was filtered out.
    let median = |figure: &dyn Fn(&Vec<f64>) -> f64| {
        let mut figures = Vec::from_iter(rounds.iter().map(figure));
        figures.sort_by(f64::total_cmp);
        figures.get(figures.len() / 2).copied()
    };
    for (place, name) in names.iter().enumerate() {
        if let Some(seconds) = median(&|round| round[place]) {
            println!("time of {name}: {:.2} ns", seconds * 1e9);
        }
    }
    let place = |wanted| names.iter().position(|name| *name == wanted);
    for &[ours, peer] in pairs {
        if let (Some(above), Some(below)) = (place(ours), place(peer))
            && let Some(ratio) = median(&|round| round[above] / round[below])
        {
            let decimals = if ratio < 0.1 { 3 } else { 2 };
            println!("in turns, {ours} over {peer}: {ratio:.decimals$}");
        }
    }
}
