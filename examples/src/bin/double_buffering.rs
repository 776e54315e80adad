//! Lesson 3: the same sum three ways.
//!
//! `-a 0` has one buffer, `-a 1` has two and juggles them by hand, and `-a 2` has two coroutines.

use cellfs::{Machine, Mode, Result, Spe};

const BLOCK: usize = 4096;
const BLOCKS: usize = 64;

/// On a Cell this takes about as long as fetching the block.
fn sum_of_squares(spe: &Spe, block: &[u32]) -> u64 {
    spe.cycles(2 * block.len() as u64);
    block.iter().map(|&x| u64::from(x).pow(2)).sum()
}

/// The offsets of this SPE's blocks.
fn offsets(spe: &Spe) -> Vec<u64> {
    (spe.id()..BLOCKS).step_by(spe.count()).map(|block| (block * BLOCK * 4) as u64).collect()
}

/// Read, compute, read, compute. Alone, it leaves the SPE idle during each read.
fn plain_loop(spe: &Spe, offsets: impl Iterator<Item = u64>) -> Result<u64> {
    let file = spe.open("#r/x", Mode::Read)?;
    let mut block = spe.alloc::<u32>(BLOCK)?;
    let mut sum = 0;
    for offset in offsets {
        file.read_exact_at(&mut block, offset)?;
        sum += sum_of_squares(spe, &block);
    }
    Ok(sum)
}

/// Buffer `n` uses tag `n`. While the SPE computes in one, the MFC fills the other.
fn by_hand(spe: &Spe) -> Result<u64> {
    let (mfc, memory, offsets) = (spe.mfc(), spe.open("#r/x", Mode::Read)?.region()?, offsets(spe));
    let mut buffers = [mfc.alloc::<u32>(BLOCK)?, mfc.alloc::<u32>(BLOCK)?];
    if let Some(&first) = offsets.first() {
        mfc.get(&buffers[0], .., &memory, first, 0)?;
    }
    let mut sum = 0;
    for turn in 0..offsets.len() {
        let (this, other) = (turn % 2, 1 - turn % 2);
        if let Some(&next) = offsets.get(turn + 1) {
            mfc.get(&buffers[other], .., &memory, next, other as u8)?;
        }
        mfc.wait_all(1 << this)?;
        sum += sum_of_squares(spe, buffers[this].data()?);
    }
    Ok(sum)
}

/// The plain loop twice. When one waits, the other runs.
fn two_coroutines(spe: &Spe) -> Result<u64> {
    let odd = spe.spawn(|spe| plain_loop(spe, offsets(spe).into_iter().skip(1).step_by(2)))?;
    let even = plain_loop(spe, offsets(spe).into_iter().step_by(2))?;
    Ok(even + odd.join(spe)?)
}

fn main() -> Result<()> {
    let machine = Machine::from_args()?;
    machine.write("#r/x", &(0..(BLOCKS * BLOCK) as u32).collect::<Vec<u32>>())?;
    machine.resize("#r/sums", 0)?;

    let report = machine.run(|spe| {
        let sum = match spe.arg() {
            0 => plain_loop(spe, offsets(spe).into_iter())?,
            1 => by_hand(spe)?,
            2 => two_coroutines(spe)?,
            _ => return Err("-a is 0 (one buffer), 1 (two, by hand) or 2 (two coroutines)".into()),
        };
        spe.open("#r/sums", Mode::Append)?.write_values(&[sum])
    })?;

    println!("The sum is {}.", machine.read::<u64>("#r/sums")?.iter().sum::<u64>());
    eprintln!("{report}");
    Ok(())
}
