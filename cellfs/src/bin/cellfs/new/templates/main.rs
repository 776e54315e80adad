//! Squares an array of floats, a block at a time, on all the SPEs.

use cellfs::{Machine, Mode, Result, Spe};

// Counts what the SPEs allocate with Vec or Box against their local stores.
cellfs::count_heap!();

/// Floats in one transfer. A transfer is fastest at a multiple of 128 bytes, up to 16 KiB.
const BLOCK: usize = 2048;
/// Coroutines on each SPE. One computes while the other waits for its transfer.
const WORKERS: usize = 2;

/// Runs on an SPE, and takes every n-th block.
fn work(spe: &Spe, worker: usize) -> Result<()> {
    let (input, output) = (spe.open("#r/x", Mode::Read)?, spe.open("#r/y", Mode::Write)?);
    let mut buffer = spe.alloc::<f32>(BLOCK)?; // in the 256 KiB local store
    let length = input.size()? as usize / size_of::<f32>();
    let (first, workers) = (spe.id() * WORKERS + worker, spe.count() * WORKERS);

    for start in (first * BLOCK..length).step_by(workers * BLOCK) {
        let block = &mut buffer[..BLOCK.min(length - start)];
        let offset = (start * size_of::<f32>()) as u64;
        input.read_exact_at(block, offset)?;
        block.iter_mut().for_each(|value| *value *= *value);
        spe.flops(block.len() as u64); // what that costs on a Cell, for --timed
        output.write_all_at(block, offset)?;
    }
    Ok(())
}

/// Runs on the host: makes the input, starts the SPEs and checks their answer.
fn main() -> Result<()> {
    let machine = Machine::from_args()?;
    if machine.element_type("x").is_some_and(|name| name != "f4") {
        return Err("x must hold f4; save `array.astype('f4')`".into());
    }
    // The input is what `--load x=FILE` gave, or else these numbers.
    if machine.read::<u8>("#r/x").is_err() {
        let numbers: Vec<f32> = (0..1 << 18).map(|i| (i % 1000) as f32).collect();
        machine.write("#r/x", &numbers)?;
    }
    let x = machine.read::<f32>("#r/x")?;
    machine.resize("#r/y", size_of_val(&x[..]) as u64)?;

    let report = machine.run(|spe| {
        for worker in 0..WORKERS {
            spe.spawn(move |spe| work(spe, worker))?;
        }
        Ok(())
    })?;
    eprintln!("{report}");

    let y = machine.read::<f32>("#r/y")?;
    if let Some(i) = (0..x.len()).find(|&i| y[i] != x[i] * x[i] && !x[i].is_nan()) {
        return Err(format!("wrong answer: y[{i}] is {}, not {}", y[i], x[i] * x[i]).into());
    }
    println!("NAME: all {} squares are correct", y.len());
    Ok(())
}
