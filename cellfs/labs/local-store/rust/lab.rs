use crate::given::{COUNT, EXTRA, smooth};
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let share = COUNT / spe.count();
    let first = spe.id() * share;
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/y", Mode::Write)?);
    let (mut x, mut y) = (vec![0u32; share + EXTRA], vec![0u32; share]);

    input.read_exact_at(&mut x, first as u64 * 4)?;
    smooth(spe, &x, &mut y);
    output.write_all_at(&y, first as u64 * 4)
}
