use crate::given::{SHARE, accumulate, weigh};
use cellfs::sync::Barrier;
use cellfs::{Mode, Result, Spe};

pub fn run(spe: &Spe) -> Result<()> {
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/y", Mode::ReadWrite)?);
    let mut share = spe.alloc::<u32>(SHARE)?;
    let offset_of = |id: usize| (id * SHARE * 4) as u64;

    input.read_exact_at(&mut share, offset_of(spe.id()))?;
    weigh(spe, &mut share);
    output.write_all_at(&share, offset_of(spe.id()))?;
    Barrier::open(spe, "weighed", 1)?.wait()?;

    if spe.id() == 0 {
        let mut total = 0;
        for id in 0..spe.count() {
            output.read_exact_at(&mut share, offset_of(id))?;
            total = accumulate(spe, &mut share, total);
            output.write_all_at(&share, offset_of(id))?;
        }
    }
    Ok(())
}
