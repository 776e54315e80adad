//! Keeps a million guarded coroutines alive at once, and prints the memory that each takes on Linux.
//!
//! `cargo run --release -p cor-backends --example million [COUNT]`

use cor_backends::{Backend, Coroutine, Resumed};
use std::{env, error::Error, fs, time::Instant};

/// A figure from the kernel's account of this process, in KiB.
fn status(field: &str) -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix(field)?.trim_end_matches("kB").trim().parse().ok())
}

fn main() -> Result<(), Box<dyn Error>> {
    let count: usize = env::args().nth(1).map_or(Ok(1_000_000), |count| count.parse())?;
    let start = Instant::now();
    let mut all = Vec::new();
    for number in 0..count {
        let mut coroutine = Coroutine::new(Backend::Native, move |yielder, ()| {
            yielder.suspend(());
            number
        })
        .map_err(|error| format!("after {number} coroutines: {error}"))?;
        coroutine.resume(());
        all.push(coroutine);
    }
    println!("{count} coroutines are suspended, after {:.2?}", start.elapsed());
    if let (Some(resident), Some(tables)) = (status("VmRSS:"), status("VmPTE:")) {
        let each = |total: f64| total / count as f64;
        println!("each takes {:.2} KiB resident and {:.2} KiB of page tables", each(resident), each(tables));
    }
    for (number, coroutine) in all.iter_mut().enumerate() {
        assert_eq!(coroutine.resume(()), Resumed::Finished(number));
    }
    Ok(())
}
