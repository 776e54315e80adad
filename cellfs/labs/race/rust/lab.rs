use crate::given::{BINS, SHARE, tally};
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let (input, counts) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/counts", Mode::ReadWrite)?);
    let (mut share, mut totals) = (spe.alloc::<u8>(SHARE)?, spe.alloc::<u32>(BINS)?);

    input.read_exact_at(&mut share, (spe.id() * SHARE) as u64)?;
    let mine = tally(spe, &share);

    counts.read_exact_at(&mut totals, 0)?;
    totals.iter_mut().zip(mine).for_each(|(total, count)| *total += count);
    counts.write_all_at(&totals, 0)
}
