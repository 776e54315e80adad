use crate::given::{SHARE, accumulate, weigh};
use cellfs::sync::Barrier;
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/y", Mode::ReadWrite)?);
    let mut share = spe.alloc::<u32>(SHARE)?;
    let offset = (spe.id() * SHARE * 4) as u64;
    // Each total has 16 bytes to itself, so that the MFC can move it.
    let (scratch, mut totals) = (spe.open("#r/scratch", Mode::ReadWrite)?, spe.alloc::<[u32; 4]>(spe.count())?);

    input.read_exact_at(&mut share, offset)?;
    totals[0][0] = weigh(spe, &mut share);
    scratch.write_all_at(&totals[..1], spe.id() as u64 * 16)?;
    Barrier::open(spe, "weighed", 1)?.wait()?;

    scratch.read_exact_at(&mut totals, 0)?;
    accumulate(spe, &mut share, totals[..spe.id()].iter().map(|total| total[0]).sum());
    output.write_all_at(&share, offset)
}
