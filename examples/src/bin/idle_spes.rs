//! Lesson 9: counts the points of the Mandelbrot set. The rows in the middle take far longer than the rest.

use cellfs::sync::{Barrier, WorkQueue};
use cellfs::{Result, RunFlags, Spe};
use clap::Parser;

const SIDE: usize = 128;
const MAX_STEPS: u64 = 200;

#[derive(Parser)]
struct Cli {
    /// Take rows from a work queue, and not in equal strips
    #[arg(long)]
    queue: bool,
    /// Work for SPE 0 to do alone at the end
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 0)]
    serial: u32,
    #[command(flatten)]
    run: RunFlags,
}

fn points_in_row(spe: &Spe, row: usize) -> usize {
    let place = |index: usize| index as f32 * 3.0 / SIDE as f32;
    let stays = |&column: &usize| {
        let (mut x, mut y, mut steps) = (0f32, 0f32, 0);
        while steps < MAX_STEPS && x * x + y * y <= 4.0 {
            (x, y) = (x * x - y * y + place(column) - 2.0, 2.0 * x * y + place(row) - 1.5);
            steps += 1;
        }
        spe.cycles(30 * steps);
        steps == MAX_STEPS
    };
    (0..SIDE).filter(stays).count()
}

fn main() -> Result<()> {
    let cli = Cli::parse();
    let report = cli.run.machine()?.run(|spe| {
        let mut points = 0;
        if cli.queue {
            let rows = WorkQueue::open(spe, "rows", SIDE)?;
            while let Some(row) = rows.take()? {
                points += points_in_row(spe, row);
            }
        } else {
            for row in SIDE * spe.id() / spe.count()..SIDE * (spe.id() + 1) / spe.count() {
                points += points_in_row(spe, row);
            }
        }
        let total = Barrier::open(spe, "total", 1)?.reduce(points, |a, b| a + b)?;
        if spe.id() == 0 {
            spe.cycles(3200 * u64::from(cli.serial));
            spe.log(format!("{total} points are in the set."))?;
        }
        Ok(())
    })?;
    eprintln!("{report}");
    Ok(())
}
