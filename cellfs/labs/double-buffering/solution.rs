use crate::given::{BLOCK, BLOCKS, energy};
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    spe.spawn(|spe| do_half(spe, BLOCKS / 2))?;
    do_half(spe, 0)
}

fn do_half(spe: &Spe, first: usize) -> Result<()> {
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/energies", Mode::Write)?);
    let (mut block, mut energies) = (spe.alloc::<f32>(BLOCK)?, spe.alloc::<f32>(BLOCKS / 2)?);
    for (n, result) in energies.iter_mut().enumerate() {
        input.read_exact_at(&mut block, ((first + n) * BLOCK * 4) as u64)?;
        *result = energy(spe, &block);
    }
    output.write_all_at(&energies, first as u64 * 4)
}
