//! The grader uses its own copy of this file.

use cellfs::Spe;

pub const BLOCKS: usize = 64;
/// The elements in a block.
pub const BLOCK: usize = 4096;

/// The sum of the squares.
pub fn energy(spe: &Spe, block: &[f32]) -> f32 {
    spe.cycles(3 * block.len() as u64 / 2);
    block.iter().map(|x| x * x).sum()
}
