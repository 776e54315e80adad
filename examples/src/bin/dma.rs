//! Lesson 2: squares 1,000 numbers with DMA by hand. It has a bug, which shows with some SPE counts.
//!
//! `-a 1` runs the corrected version.

use cellfs::{Machine, Mode, Result, Spe};
use std::ops::Range;

const COUNT: usize = 1000;
const TAG: u8 = 0;

/// The numbers that this SPE works on.
fn share(spe: &Spe) -> Range<usize> {
    let bound = |id: usize| COUNT * id / spe.count();
    bound(spe.id())..bound(spe.id() + 1)
}

fn main() -> Result<()> {
    let machine = Machine::from_args()?;
    machine.write("#r/numbers", &(0..COUNT as u32).collect::<Vec<u32>>())?;

    let report = machine.run(|spe| {
        let share = if spe.arg() == 0 { share(spe) } else { corrected_share(spe) };
        let memory = spe.open("#r/numbers", Mode::ReadWrite)?.region()?;
        let (mfc, offset) = (spe.mfc(), share.start as u64 * 4);
        let mut buffer = mfc.alloc::<u32>(share.len())?;

        mfc.get(&buffer, .., &memory, offset, TAG)?; // returns at once
        mfc.wait_all(1 << TAG)?;
        buffer.data()?.iter_mut().for_each(|number| *number *= *number);
        mfc.put(&buffer, .., &memory, offset, TAG)?;
        mfc.wait_all(1 << TAG)
    })?;

    println!("The squares add up to {}.", machine.read::<u32>("#r/numbers")?.iter().sum::<u32>());
    eprintln!("{report}");
    Ok(())
}

/// Divides whole 16-byte vectors of four numbers, so every share starts and ends aligned.
fn corrected_share(spe: &Spe) -> Range<usize> {
    let bound = |id: usize| COUNT / 4 * id / spe.count() * 4;
    bound(spe.id())..bound(spe.id() + 1)
}
