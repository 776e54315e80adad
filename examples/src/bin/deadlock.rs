//! Lesson 4: every SPE passes its number to the next, round a ring. All of them listen first.
//!
//! With `-a 1`, they speak first.

use cellfs::{Machine, Mode, Result};

fn main() -> Result<()> {
    Machine::from_args()?.run(|spe| {
        let mut from_left = spe.create(&format!("#p/to{}", spe.id()), Mode::Read)?;
        let mut to_right = spe.create(&format!("#p/to{}", (spe.id() + 1) % spe.count()), Mode::Write)?;
        let (own, mut heard) = ([spe.id() as u32], [0u32]);
        if spe.arg() == 0 {
            from_left.read_values(&mut heard)?;
            to_right.write_values(&own)?;
        } else {
            to_right.write_values(&own)?;
            from_left.read_values(&mut heard)?;
        }
        spe.log(format_args!("SPE {} heard from SPE {}", spe.id(), heard[0]))
    })?;
    Ok(())
}
