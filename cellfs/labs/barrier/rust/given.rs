//! The grader uses its own copy of this file.

use cellfs::Spe;

pub const SIZE: usize = 256;
/// Each SPE's share of the matrix.
pub const ROWS: usize = 32;
pub const ROUNDS: usize = 6;

/// Multiplies `rows` by `v` into `product`, and returns the largest absolute value there.
pub fn multiply(spe: &Spe, rows: &[f32], v: &[f32], product: &mut [f32]) -> f32 {
    spe.cycles(10 * rows.len() as u64);
    for (sum, row) in product.iter_mut().zip(rows.chunks(SIZE)) {
        *sum = row.iter().zip(v).map(|(a, b)| a * b).sum();
    }
    product.iter().fold(0.0, |largest, sum| sum.abs().max(largest))
}
