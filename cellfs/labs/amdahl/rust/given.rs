//! The grader uses its own copy of this file.

use cellfs::Spe;

/// The elements in each SPE's share.
pub const SHARE: usize = 4096;

/// Turns each element into its weight, and returns the sum of those.
pub fn weigh(spe: &Spe, values: &mut [u32]) -> u32 {
    spe.cycles(50 * values.len() as u64);
    for bits in values.iter_mut() {
        *bits ^= *bits << 13;
        *bits ^= *bits >> 17;
        *bits ^= *bits << 5;
        *bits >>= 20;
    }
    values.iter().sum()
}

/// Turns `values` into their running total, counting on from `total`, and returns the last.
pub fn accumulate(spe: &Spe, values: &mut [u32], mut total: u32) -> u32 {
    spe.cycles(25 * values.len() as u64);
    for value in values {
        total += *value;
        *value = total;
    }
    total
}
