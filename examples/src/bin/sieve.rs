//! Lesson 4: a pipeline. The PPE sends in numbers, and each SPE keeps the first that it sees, a prime,
//! and passes on those that it does not divide.

use cellfs::{Machine, Mode, Ppe, Result, Spe};

const LIMIT: u32 = 2000;
const BLOCK: usize = 100;

fn pipe(number: usize) -> String {
    format!("#p/into{number}")
}

fn stage(spe: &Spe) -> Result<()> {
    // Both ends create the pipe, so it does not matter which comes first.
    let mut input = spe.create(&pipe(spe.id()), Mode::Read)?;
    let mut output = spe.create(&pipe(spe.id() + 1), Mode::Write)?;
    let (mut block, mut prime) = (spe.alloc::<u32>(BLOCK)?, None);
    while let count @ 1.. = input.read_values(&mut block)? {
        let prime = *prime.get_or_insert(block[0]);
        let kept: Vec<u32> = block[..count].iter().copied().filter(|number| number % prime != 0).collect();
        spe.cycles(40 * count as u64);
        // An empty write would read as the end.
        if !kept.is_empty() {
            output.write_values(&kept)?;
        }
    }
    Ok(()) // Dropping `output` ends the next stage's input.
}

fn feed_and_drain(ppe: &Ppe) -> Result<()> {
    // All the numbers fit in a pipe's 32 KiB, so this write cannot wait for the read below.
    ppe.create(&pipe(0), Mode::Write)?.write_values(&(2..LIMIT).collect::<Vec<u32>>())?;
    let mut left = vec![0u32; LIMIT as usize];
    let count = ppe.create(&pipe(ppe.spes()), Mode::Read)?.read_values(&mut left)?;
    ppe.log(format_args!("{count} numbers came through, starting with {:?}.", &left[..count.min(3)]))
}

fn main() -> Result<()> {
    eprintln!("{}", Machine::from_args()?.run_with_ppe(feed_and_drain, stage)?);
    Ok(())
}
