use crate::given::{BLOCK, BLOCKS, energy};
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/energies", Mode::Write)?);
    let (mut block, mut energies) = (spe.alloc::<f32>(BLOCK)?, spe.alloc::<f32>(BLOCKS)?);
    for (n, result) in energies.iter_mut().enumerate() {
        input.read_exact_at(&mut block, (n * BLOCK * 4) as u64)?;
        *result = energy(spe, &block);
    }
    output.write_all_at(&energies, 0)
}
