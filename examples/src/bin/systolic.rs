//! Every SPE needs every block, as in an all-pairs computation. Each block leaves memory once, and then
//! goes round the SPEs from local store to local store.
//!
//! `-a 1` has each SPE fetch every block from memory instead, which the report shows to be slower.

use cellfs::{Machine, Mode, Result, Signal, Spe, Window};

const BLOCK: usize = 4096;
const BLOCK_BYTES: u64 = BLOCK as u64 * 4;
const LAPS: usize = 16;

/// One vector addition for every four numbers.
fn sum(spe: &Spe, block: &[u32]) -> u64 {
    spe.cycles(block.len() as u64 / 4);
    block.iter().map(|&number| u64::from(number)).sum()
}

fn from_memory(spe: &Spe) -> Result<u64> {
    let (file, mut block) = (spe.open("#r/blocks", Mode::Read)?, spe.alloc::<u32>(BLOCK)?);
    let mut total = 0;
    for index in 0..(LAPS * spe.count()) as u64 {
        file.read_exact_at(&mut block, index * BLOCK_BYTES)?;
        total += sum(spe, &block);
    }
    Ok(total)
}

fn round_the_ring(spe: &Spe) -> Result<u64> {
    let (mfc, mail, count) = (spe.mfc(), spe.mailboxes(), spe.count());
    let (next, previous) = ((spe.id() + 1) % count, (spe.id() + count - 1) % count);
    let inbox = Window::<u32>::open(spe, "inbox", BLOCK)?;
    let (next_inbox, memory) = (mfc.window_of(next, "inbox")?, spe.open("#r/blocks", Mode::Read)?.region()?);
    let (mut block, mut total) = (mfc.alloc::<u32>(BLOCK)?, 0);
    for lap in 0..LAPS {
        mfc.get(&block, .., &memory, (lap * count + spe.id()) as u64 * BLOCK_BYTES, 0)?;
        mfc.wait_all(1 << 0)?;
        total += sum(spe, block.data()?);
        for _ in 1..count {
            // Signal 1 says "my inbox is free", and signal 2 "your inbox is full".
            mail.signal(previous, Signal::One, 1)?;
            mail.read_signal(Signal::One)?;
            mfc.put(&block, .., &next_inbox, 0, 0)?;
            mfc.wait_all(1 << 0)?;
            mail.signal(next, Signal::Two, 1)?;
            mail.read_signal(Signal::Two)?;

            let numbers = block.data()?;
            inbox.read(spe, .., |arrived| numbers.copy_from_slice(arrived))?;
            spe.cycles(BLOCK as u64 / 2); // the copy: a load and a store for each vector
            total += sum(spe, numbers);
        }
    }
    Ok(total)
}

fn main() -> Result<()> {
    let machine = Machine::from_args()?;
    let count = (LAPS * machine.spes() * BLOCK) as u64;
    machine.write("#r/blocks", &(0..count as u32).collect::<Vec<u32>>())?;

    let report = machine.run(|spe| {
        let total = if spe.arg() == 0 { round_the_ring(spe)? } else { from_memory(spe)? };
        if total == count * (count - 1) / 2 {
            Ok(())
        } else {
            Err(format!("{total} is the wrong sum").into())
        }
    })?;

    println!("Every SPE added up all {count} numbers.");
    eprintln!("{report}");
    Ok(())
}
