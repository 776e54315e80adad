//! The grader uses its own copy of this file.

use cellfs::Spe;

/// The count of outputs.
pub const COUNT: usize = 262_144;
/// How many more inputs there are.
pub const EXTRA: usize = 4;

/// Fills `y` from `x`, which must be longer by `EXTRA`.
pub fn smooth(spe: &Spe, x: &[u32], y: &mut [u32]) {
    assert_eq!(x.len(), y.len() + EXTRA, "`smooth` needs {EXTRA} more inputs than outputs");
    spe.cycles(6 * y.len() as u64);
    for (i, sum) in y.iter_mut().enumerate() {
        *sum = x[i] + x[i + 1] + x[i + 2] + x[i + 3] + x[i + 4];
    }
}
