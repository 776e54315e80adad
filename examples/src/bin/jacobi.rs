//! Lesson 8: relaxes a plate by Jacobi's method. In each sweep, every inner point becomes the mean of its
//! four neighbours. It stops after `-a` sweeps (100 by default), or when nothing changes any more.
//!
//! Give it a grid of `f8` with `--load grid=start.npy --save grid=end.npy`. Without `--load` it takes a
//! small plate with one hot edge.

use cellfs::sync::Barrier;
use cellfs::{Machine, Mode, Result, RunFlags, Spe};
use clap::Parser;

#[derive(Parser)]
struct Cli {
    /// Leave out the barrier within each sweep, to see the race
    #[arg(long)]
    no_barrier: bool,
    #[command(flatten)]
    run: RunFlags,
}

fn relax(spe: &Spe, [height, width]: [usize; 2], no_barrier: bool) -> Result<()> {
    let (grid, barrier) = (spe.open("#r/grid", Mode::ReadWrite)?, Barrier::open(spe, "sweep", 1)?);
    let [first, end] = [spe.id(), spe.id() + 1].map(|id| 1 + (height - 2) * id / spe.count());
    let offset = |y: usize| (y * width * 8) as u64;
    let new_row = || spe.alloc::<f64>(width);
    let (mut window, mut below_mine, mut fresh) =
        ([new_row()?, new_row()?, new_row()?], new_row()?, new_row()?);

    let sweeps = if spe.arg() == 0 { 100 } else { spe.arg() };
    for sweep in 1..=sweeps {
        // These two rows belong to the neighbours, who must not replace them before they have been read.
        grid.read_exact_at(&mut window[1], offset(first - 1))?;
        grid.read_exact_at(&mut below_mine, offset(end))?;
        if !no_barrier {
            barrier.wait()?;
        }
        if first < end {
            grid.read_exact_at(&mut window[2], offset(first))?;
        }
        let mut change = 0f64;
        for y in first..end {
            window.rotate_left(1);
            match y + 1 < end {
                true => grid.read_exact_at(&mut window[2], offset(y + 1))?,
                false => window[2].copy_from_slice(&below_mine),
            }
            let [above, row, below] = &window;
            fresh.copy_from_slice(row);
            for x in 1..width - 1 {
                fresh[x] = (above[x] + below[x] + row[x - 1] + row[x + 1]) / 4.0;
                change = change.max((fresh[x] - row[x]).abs());
            }
            // An estimate: each operation on doubles stalls an SPU for 6 cycles.
            spe.cycles(40 * width as u64);
            grid.write_all_at(&fresh, offset(y))?;
        }
        // A reduction is a barrier too, so every row is written before the next sweep reads any.
        let change = barrier.reduce(change, f64::max)?;
        if change == 0.0 || sweep == sweeps {
            if spe.id() == 0 {
                spe.log(format!("The largest change in sweep {sweep} was {change:.6}."))?;
            }
            break;
        }
    }
    Ok(())
}

fn shape(machine: &Machine) -> Result<[usize; 2]> {
    match (machine.shape("grid").as_deref(), machine.element_type("grid").as_deref()) {
        (Some(&[height, width]), Some("f8")) if height.min(width) >= 2 => Ok([height, width]),
        (None, _) if machine.read::<u8>("#r/grid").is_err() => {
            let plate: Vec<f64> = (0..32 * 32).map(|point| if point < 32 { 100.0 } else { 0.0 }).collect();
            machine.write("#r/grid", &plate).map(|()| [32, 32])
        }
        _ => Err("the grid must be a .npy of f8, of at least 2 by 2".into()),
    }
}

fn main() -> Result<()> {
    let cli = Cli::parse();
    let machine = cli.run.machine()?;
    let shape = shape(&machine)?;
    eprintln!("{}", machine.run(|spe| relax(spe, shape, cli.no_barrier))?);
    Ok(())
}
