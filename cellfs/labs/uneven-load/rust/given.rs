//! The grader uses its own copy of this file.

use cellfs::Spe;

pub const JOBS: usize = 512;

/// Takes Marsaglia's xorshift generator through all the job's steps. A job is four words, of which the
/// first is the state and the second the count of steps.
pub fn solve(spe: &Spe, job: &mut [u32]) {
    let (mut state, steps) = (job[0], job[1]);
    spe.cycles(18 * u64::from(steps));
    for _ in 0..steps {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
    }
    (job[0], job[1]) = (state, 0);
}
