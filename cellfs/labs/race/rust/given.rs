//! The grader uses its own copy of this file.

use cellfs::Spe;

/// The count of different values.
pub const BINS: usize = 16;
/// The bytes in each SPE's share.
pub const SHARE: usize = 16_384;

/// How often each value occurs.
pub fn tally(spe: &Spe, values: &[u8]) -> [u32; BINS] {
    spe.cycles(20 * values.len() as u64);
    let mut counts = [0; BINS];
    values.iter().for_each(|&value| counts[usize::from(value)] += 1);
    counts
}
