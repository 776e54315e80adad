use crate::given::{ROUNDS, ROWS, SIZE, multiply};
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let first_row = spe.id() * ROWS;
    let (matrix, shared_v) = (spe.open("#r/a", Mode::Read)?, spe.open("#r/v", Mode::ReadWrite)?);
    let mut rows = spe.alloc::<f32>(ROWS * SIZE)?;
    let (mut v, mut product) = (spe.alloc::<f32>(SIZE)?, spe.alloc::<f32>(ROWS)?);

    matrix.read_exact_at(&mut rows, (first_row * SIZE * 4) as u64)?;
    for _ in 0..ROUNDS {
        shared_v.read_exact_at(&mut v, 0)?;
        let largest = multiply(spe, &rows, &v, &mut product);
        product.iter_mut().for_each(|x| *x /= largest);
        shared_v.write_all_at(&product, first_row as u64 * 4)?;
    }
    Ok(())
}
