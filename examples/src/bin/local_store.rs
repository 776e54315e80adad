//! Lesson 1: adds up 4 MiB of numbers on SPEs that have 256 KiB each.
//!
//! `-a` is the block size in KiB (default 16).

use cellfs::{Machine, Mode, Result};

const COUNT: usize = 1 << 20;

fn main() -> Result<()> {
    let machine = Machine::from_args()?;
    machine.write("#r/numbers", &(0..COUNT as u32).collect::<Vec<u32>>())?;

    let report = machine.run(|spe| {
        let kibibytes = if spe.arg() == 0 { 16 } else { spe.arg() as usize };
        let mut block = spe.alloc::<u32>(kibibytes.saturating_mul(256))?;
        let numbers = spe.open("#r/numbers", Mode::Read)?;

        // SPE 0 takes blocks 0, 8, 16 and so on; SPE 1 takes 1, 9, 17. The last block may be short.
        let mut sum = 0u64;
        for first in (0..COUNT).step_by(block.len()).skip(spe.id()).step_by(spe.count()) {
            let count = block.len().min(COUNT - first);
            numbers.read_exact_at(&mut block[..count], first as u64 * 4)?;
            sum += block[..count].iter().map(|&number| u64::from(number)).sum::<u64>();
        }
        spe.create(&format!("#r/sum{}", spe.id()), Mode::Write)?.write_values(&[sum])
    })?;

    let mut total = 0;
    for id in 0..machine.spes() {
        total += machine.read::<u64>(&format!("#r/sum{id}"))?[0];
    }
    println!("The sum is {total}.");
    eprintln!("{report}");
    Ok(())
}
