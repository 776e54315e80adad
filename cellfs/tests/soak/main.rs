//! Many runs in one process, over random programs, backends, drivers and sizes. Each must give the right
//! answer in time, and together they must not grow the process.
//!
//! `cargo test` does a few. `scripts/soak` does 1,000.

mod random_program;

use cellfs::internal::programs::{BuiltIn, Options, Workers};
use cellfs::{Backend, Driver, Machine, Result};
use clap::ValueEnum;
use fastrand::Rng;
use std::time::{Duration, Instant};

/// Each SPE counts in a global of its own, and writes the count.
const C_SOURCE: &str = r##"
#include <libspu.h>
static u32 count;
void cormain(unsigned long long spe, unsigned long long turns, unsigned long long place) {
    (void)place;
    for (; count < turns + spe; count++) yield();
    spc_pwrite(spc_open("#r/counts", Owrite), (u8 *)&count, 4, spe * 4);
}
"##;

/// Threads, descriptors, and resident KiB. Only Linux says.
fn footprint() -> Option<[usize; 3]> {
    let count = |folder: &str| std::fs::read_dir(folder).ok().map(Iterator::count);
    // The thread that trims idle stacks ends a moment after the last run.
    let deadline = Instant::now() + Duration::from_secs(10);
    while count("/proc/self/task")? > 1 && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(20));
    }
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let resident = status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()?;
    Some([count("/proc/self/task")?, count("/proc/self/fd")?, resident])
}

#[allow(unsafe_code)]
fn run_once(seed: u64, c_program: &[cellfs::c::Program]) -> Result<()> {
    let (mut random, root) = (Rng::with_seed(seed), tempfile::tempdir()?);
    let (backends, turns) = (Backend::available(), random.u32(..20));
    let builder = Machine::builder()
        .spes(random.usize(1..=10))
        .backend(backends[random.usize(..backends.len())])
        .root(root.path())
        .arg(turns.into())
        .trace(random.u8(..4) == 0)
        .timeout(Duration::from_secs(60));
    let machine = match random.u8(..4) {
        0 => builder.driver(Driver::Timed),
        1 => builder.check(true).seed(random.u64(..)),
        _ => builder,
    };
    let machine = machine.build()?;
    match random.u8(..10) {
        0 => {
            machine.resize("#r/counts", 0)?;
            // SAFETY: the program is the one above, which keeps the rules of C.
            unsafe { cellfs::c::run(&machine, c_program)? };
            assert!(machine.read::<u32>("#r/counts")?.into_iter().eq((turns..).take(machine.spes())));
            Ok(())
        }
        1..=4 => {
            let program = BuiltIn::value_variants()[random.usize(..BuiltIn::value_variants().len())];
            let size =
                random.usize(1..if matches!(program, BuiltIn::Matmul | BuiltIn::Sgemv) { 100 } else { 3000 });
            let options = Options {
                size: Some(size),
                block: Some(size),
                reads: Some(random.usize(1..20)),
                ..Options::default()
            };
            let workers = Workers { per_spe: random.usize(1..=7), progress: Default::default() };
            program.run(&machine, &workers, &options).map(drop)
        }
        _ => random_program::run(&machine, random.u64(..)),
    }
}

fn main() -> Result<()> {
    if std::env::args().any(|word| word == "--list") {
        return Ok(());
    }
    let runs: u64 = std::env::var("SOAK_RUNS")
        .map_or(Ok(40), |runs| runs.parse())
        .map_err(|_| "SOAK_RUNS is a whole number")?;
    let folder = tempfile::tempdir()?;
    let source = folder.path().join("count.c");
    std::fs::write(&source, C_SOURCE)?;
    let c_program = [cellfs::c::Program::from_sources(cellfs::c::LIBSPU, &[source], &[])?];
    let soak = |mut seeds: std::ops::Range<u64>| {
        seeds.try_for_each(|seed| {
            run_once(seed, &c_program).map_err(|error| error.context(format!("run {seed}")))
        })
    };

    // Pools of stacks and the allocator's arenas fill during the first half.
    soak(0..runs / 2)?;
    let before = footprint();
    soak(runs / 2..runs)?;
    if let (Some(before), Some(after)) = (before, footprint()) {
        println!(
            "threads, descriptors and resident KiB: {before:?} after {} runs, {after:?} after {runs}",
            runs / 2
        );
        assert!(after[0] <= before[0] && after[1] <= before[1], "threads or descriptors leak");
        assert!(runs < 1000 || after[2] <= before[2] + before[2] / 4, "memory leaks");
    }
    println!("soak: {runs} passed, 0 failed");
    Ok(())
}
