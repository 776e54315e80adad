//! Lesson 6: SPE 0 publishes a factor, and the others use it. They have work to do first, so the factor
//! is nearly always there in time.
//!
//! With `-a 1`, they wait for a signal.

use cellfs::{Machine, Mode, Result, Signal};

const FACTOR: u32 = 3;

fn main() -> Result<()> {
    let machine = Machine::from_args()?;
    machine.write("#r/factor", &[0u32; 4])?;
    machine.resize("#r/results", machine.spes() as u64 * 16)?;

    machine.run(|spe| {
        let ordered = spe.arg() != 0;
        let factor = spe.open("#r/factor", Mode::ReadWrite)?;
        let results = spe.open("#r/results", Mode::Write)?;
        let mut vector = spe.alloc::<u32>(4)?;
        if spe.id() == 0 {
            vector.fill(FACTOR);
            factor.write_all_at(&vector, 0)?;
            if ordered {
                (1..spe.count()).try_for_each(|other| spe.mailboxes().signal(other, Signal::One, 1))?;
            }
        } else {
            // Setting up. On a Cell it takes 6 µs; the sleep stands for it in an untimed run.
            spe.cycles(19_200);
            std::thread::sleep(std::time::Duration::from_millis(5));
            if ordered {
                spe.mailboxes().read_signal(Signal::One)?;
            }
            factor.read_exact_at(&mut vector, 0)?;
        }
        vector.iter_mut().for_each(|x| *x *= 14);
        results.write_all_at(&vector, spe.id() as u64 * 16)
    })?;

    match machine.read::<[u32; 4]>("#r/results")?.iter().position(|&result| result != [42; 4]) {
        Some(id) => return Err(format!("SPE {id} got the wrong answer").into()),
        None => println!("Every SPE got 42."),
    }
    Ok(())
}
