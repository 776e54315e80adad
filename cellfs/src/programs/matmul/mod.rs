//! `matmul`: a matrix product, one tile of the result at a time.

pub(super) mod check;
pub mod kernel;
mod packing;
pub mod tiling;

use super::data::{F4, Input, no_size, offer};
use super::matrix::Matrix;
use super::{Options, Outcome, Workers, checksum, make_room, small_integer};
use crate::array::{Element, Layout, npy};
use crate::{Error, ErrorKind, Machine, Mode, Report, Result};
use tiling::Tiling;

/// The left factor, the right one and the product, in that order. With one file, an SPE waits for the
/// PPE only once before it starts.
pub const FILE: &str = "#r/matrices";
/// The bytes that a worker needs for three of the smallest tiles.
pub const LEAST_BUFFERS: usize = 3 * 16 * 16 * 4;

pub fn run(machine: &Machine, workers: &Workers, options: &Options) -> Result<Outcome> {
    let inputs =
        match (Input::loaded_pair(machine, ["a", "b"])?, options.left.as_ref().zip(options.right.as_ref())) {
            (Some(_), Some(_)) => {
                return Err(Error::new(
                    ErrorKind::Config,
                    "give the factors with --load or with --a and --b, not both",
                ));
            }
            (None, Some((left, right))) => Some([Input::read(machine, left)?, Input::read(machine, right)?]),
            (loaded, None) => loaded,
        };
    inputs.iter().try_for_each(|[left, _]| no_size(options.size, left))?;
    let given = inputs.map(|inputs| Matrix::factors(&inputs)).transpose()?;
    let size = options.size.unwrap_or(512);
    let [m, k, n] = given.as_ref().map_or([size; 3], |([a, b], _)| [a.rows, a.columns, b.columns]);
    let tiling = Tiling::choose([m, k, n], workers.room(machine), workers.count(machine));
    make_room(machine, FILE, &[tiling.lengths().into_iter().fold(0, usize::saturating_add), 4])?;

    let generated = given.is_none();
    let ([a, b], shape) =
        given.unwrap_or_else(|| ([generate(size, 0), generate(size, size * size)], vec![size; 2]));
    let repeat = options.repeat.unwrap_or(1);
    load(machine, tiling, &a, &b)?;
    let report = multiply(machine, workers, tiling, repeat)?;
    let mut c = Matrix { rows: m, columns: n, values: vec![0.0; m * n] };
    fetch(machine, tiling, &mut c)?;

    let verdict = check::verdict(&a, &b, &c, generated)?;
    if generated || options.left.is_some() {
        offer(machine, "a", F4, &[m, k], &a.values)?;
        offer(machine, "b", F4, &[k, n], &b.values)?;
    }
    offer(machine, "c", F4, &shape, &c.values)?;
    if let Some(path) = &options.out {
        // This file is little-endian on every computer.
        let element = Element { swapped: cfg!(target_endian = "big"), ..F4 };
        let bytes: Vec<u8> = c.values.iter().flat_map(|value| value.to_le_bytes()).collect();
        crate::trial::before_changing(path);
        npy::write(path, &Layout { element, shape }, &bytes)?;
    }
    // Adding zero makes -0 the same as 0, whatever padding was summed after it.
    let sum = checksum(c.values.iter().map(|value| (value + 0.0).to_bits()));
    let gigaflops = [m, k, n, repeat].iter().map(|&factor| factor as f64).product::<f64>() * 2e-9;
    Ok(Outcome {
        report,
        answer: Some(format!("matmul {m}x{k} by {k}x{n}: {verdict}, {sum}")),
        work: Some((gigaflops, "GFLOPS")),
    })
}

pub fn generate(size: usize, first: usize) -> Matrix {
    Matrix {
        rows: size,
        columns: size,
        values: (0..size * size).map(|i| small_integer(first + i, 4)).collect(),
    }
}

pub fn load(machine: &Machine, tiling: Tiling, a: &Matrix, b: &Matrix) -> Result<()> {
    machine.on_host("write", FILE, true, |storage| {
        storage.resize(tiling.lengths().iter().sum::<usize>() as u64 * 4)?;
        Ok(packing::pack(tiling, a, b, storage)?)
    })
}

pub fn fetch(machine: &Machine, tiling: Tiling, c: &mut Matrix) -> Result<()> {
    machine.on_host("read", FILE, false, |storage| Ok(packing::unpack(tiling, storage, c)?))
}

/// What the SPEs do.
pub fn multiply(machine: &Machine, workers: &Workers, tiling: Tiling, repeat: usize) -> Result<Report> {
    workers.progress.start((tiling.tiles() as u64).saturating_mul(repeat as u64));
    let [left, right, _] = tiling.lengths();
    workers.run(machine, [(FILE, Mode::ReadWrite)], move |spe, worker, [file]| {
        let mut a = spe.alloc::<f32>(tiling.block())?;
        let mut b = spe.alloc::<f32>(tiling.block())?;
        let mut c = spe.alloc::<f32>(tiling.tile())?;
        for tile in (0..repeat).flat_map(|_| worker.share_of(tiling.tiles())) {
            c.fill(0.0);
            for step in 0..tiling.steps {
                let [a_start, b_start] = tiling.blocks(tile, step);
                file.read_exact_at(&mut a, a_start as u64 * 4)?;
                file.read_exact_at(&mut b, (left + b_start) as u64 * 4)?;
                kernel::multiply(&mut c, &a, &b, tiling.edge);
                spe.flops(2 * (tiling.tile() * tiling.depth) as u64);
            }
            file.write_all_at(&c, (left + right + tile * tiling.tile()) as u64 * 4)?;
            worker.progress.advance(1);
        }
        Ok(())
    })
}
