use crate::given::{COUNT, EXTRA, smooth};
use cellfs::{Mode, Result, Spe};

const BLOCK: usize = 4096;

pub fn run(spe: &Spe) -> Result<()> {
    let share = COUNT / spe.count();
    let first = spe.id() * share;
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/y", Mode::Write)?);
    let (mut x, mut y) = (spe.alloc::<u32>(BLOCK + EXTRA)?, spe.alloc::<u32>(BLOCK)?);

    for start in (first..first + share).step_by(BLOCK) {
        input.read_exact_at(&mut x, start as u64 * 4)?;
        smooth(spe, &x, &mut y);
        output.write_all_at(&y, start as u64 * 4)?;
    }
    Ok(())
}
