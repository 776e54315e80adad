//! Lesson 5: the same work on 1 to 8 SPEs, as a Cell would run it.
//!
//! It adds up a polynomial of each number in a file. The argument is the degree (default 8).

use cellfs::{Builder, Driver, Machine, Mode, Prediction, Result, Spe};

const BLOCK: usize = 2048;
/// Divides evenly among the workers of almost any count of SPEs.
const BLOCKS: usize = 672;
const WORKERS: usize = 2;

fn work(spe: &Spe, worker: usize, degree: u16) -> Result<()> {
    let (file, mut block) = (spe.open("#r/x", Mode::Read)?, spe.alloc::<f32>(BLOCK)?);
    let mut sum = 0.0;
    for index in (spe.id() * WORKERS + worker..BLOCKS).step_by(spe.count() * WORKERS) {
        file.read_exact_at(&mut block, (index * BLOCK * 4) as u64)?;
        sum += block.iter().map(|&x| f64::from((0..degree).fold(1.0, |y, _| y * x + 1.0))).sum::<f64>();
        spe.flops(2 * u64::from(degree) * BLOCK as u64);
    }
    spe.open("#r/sums", Mode::Append)?.write_values(&[sum])
}

fn predict(builder: Builder, degree: u16) -> Result<Prediction> {
    let machine = builder.driver(Driver::Timed).build()?;
    machine.write("#r/x", &vec![1.0f32; BLOCKS * BLOCK])?;
    machine.resize("#r/sums", 0)?;
    let report = machine.run(|spe| {
        (0..WORKERS).try_for_each(|worker| spe.spawn(move |spe| work(spe, worker, degree)).map(drop))
    })?;

    // At 1, each term of the polynomial is 1.
    let total: f64 = machine.read::<f64>("#r/sums")?.iter().sum();
    assert_eq!(total, (BLOCKS * BLOCK) as f64 * (f64::from(degree) + 1.0));
    report.prediction.ok_or_else(|| "a timed run has a prediction".into())
}

fn main() -> Result<()> {
    let degree = std::env::args().nth(1).map_or(Ok(8), |word| word.parse());
    let degree = degree.map_err(|_| "the argument is the polynomial's degree, such as 8")?;
    println!("SPEs  time (µs)  speed-up  memory");
    let mut alone = None;
    for spes in 1..=8 {
        let Prediction { seconds, memory_share, bottleneck, .. } =
            predict(Machine::builder().spes(spes), degree)?;
        let speed_up = *alone.get_or_insert(seconds) / seconds;
        let limit = bottleneck.split(':').next().unwrap_or_default();
        println!(
            "{spes:>4}  {:>9.0}  {speed_up:>8.2}  {:>5.0}%  {limit}",
            seconds * 1e6,
            memory_share * 100.0
        );
    }
    Ok(())
}

#[test]
fn the_checker_finds_nothing_on_twenty_seeds() -> Result<()> {
    (1..=20).try_for_each(|seed| predict(Machine::builder().spes(3).check(true).seed(seed), 0).map(drop))
}
