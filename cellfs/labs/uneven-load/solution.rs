use crate::given::{JOBS, solve};
use cellfs::sync::WorkQueue;
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let (jobs, results) = (spe.open("#r/jobs", Mode::Read)?, spe.open("#r/results", Mode::Write)?);
    let mut job = spe.alloc::<u32>(4)?;
    let queue = WorkQueue::open(spe, "jobs", JOBS)?;

    while let Some(n) = queue.take()? {
        jobs.read_exact_at(&mut job, n as u64 * 16)?;
        solve(spe, &mut job);
        results.write_all_at(&job, n as u64 * 16)?;
    }
    Ok(())
}
