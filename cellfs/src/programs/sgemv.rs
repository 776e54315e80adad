//! `sgemv`: a matrix times a vector. Each element is used once, so memory is the limit.

use super::data::{F4, Input, no_size, offer};
use super::matmul::check::verdict;
use super::matrix::Matrix;
use super::simd::{Kernel, dispatch, multiply_add};
use super::{Outcome, Workers, checksum, make_room, small_integer};
use crate::{Machine, Mode, Result};

/// Rows that a worker takes at a time, so that it reads the vector once for all of them.
pub const ROWS: usize = 16;
/// Rows are padded with zeros to a multiple of this, so that every transfer is aligned.
const PAD: usize = 32;
/// The bytes that a worker needs for the shortest stretch of a row and of the vector, and for its sums.
pub const LEAST_BUFFERS: usize = (2 * PAD + ROWS) * 4;

struct Dot<'a>(&'a [f32], &'a [f32]);

impl Kernel for Dot<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<const LANES: usize, const FUSED: bool>(self) -> f32 {
        let mut sums = [0.0; PAD];
        for (a, x) in self.0.as_chunks::<PAD>().0.iter().zip(self.1.as_chunks::<PAD>().0) {
            for lane in 0..PAD {
                sums[lane] = multiply_add::<FUSED>(a[lane], x[lane], sums[lane]);
            }
        }
        sums.iter().sum()
    }
}

/// The matrix and the vector that `--load` gave, if it did.
fn loaded(machine: &Machine, size: Option<usize>) -> Result<Option<[Matrix; 2]>> {
    let Some(inputs) = Input::loaded_pair(machine, ["a", "x"])? else {
        return Ok(None);
    };
    no_size(size, &inputs[0])?;
    match Matrix::factors(&inputs)? {
        ([_, x], _) if x.columns != 1 => {
            Err(inputs[1].refuse("it is no vector; for two matrices, run matmul"))
        }
        (factors, _) => Ok(Some(factors)),
    }
}

pub fn run(machine: &Machine, workers: &Workers, size: Option<usize>) -> Result<Outcome> {
    let given = loaded(machine, size)?;
    let size = size.unwrap_or(2048);
    let (rows, columns) = given.as_ref().map_or((size, size), |[a, _]| (a.rows, a.columns));
    let (groups, stride) = (rows.div_ceil(ROWS), columns.div_ceil(PAD).max(1).saturating_mul(PAD));
    make_room(machine, "#r/a", &[rows, stride, 4])?;
    make_room(machine, "#r/x", &[stride, 4])?;
    make_room(machine, "#r/y", &[groups, ROWS, 4])?;
    let generated = given.is_none();
    let [a, x] = given.unwrap_or_else(|| {
        let row = |row: usize| (row * stride..).take(size).map(|index| small_integer(index, 4));
        [
            Matrix { rows, columns, values: (0..rows).flat_map(row).collect() },
            Matrix { rows: columns, columns: 1, values: row(rows).collect() },
        ]
    });
    let padded = |values: &[f32], rows: usize| {
        let mut padded = vec![0.0; rows * stride];
        let rows = padded.chunks_mut(stride).zip(values.chunks(columns.max(1)));
        rows.for_each(|(padded, row)| padded[..columns].copy_from_slice(row));
        padded
    };
    machine.write("#r/a", &padded(&a.values, rows))?;
    machine.write("#r/x", &padded(&x.values, 1))?;

    let chunk = (workers.room(machine).saturating_sub(ROWS * 4) / 8 / PAD * PAD).clamp(PAD, 4096).min(stride);
    workers.progress.start(groups as u64);
    let files = [("#r/a", Mode::Read), ("#r/x", Mode::Read), ("#r/y", Mode::Write)];
    let report = workers.run(machine, files, move |spe, worker, [a_file, x_file, y_file]| {
        let (mut a, mut x, mut y) =
            (spe.alloc::<f32>(chunk)?, spe.alloc::<f32>(chunk)?, spe.alloc::<f32>(ROWS)?);
        for group in worker.share_of(groups) {
            y.fill(0.0);
            for column in (0..stride).step_by(chunk) {
                let count = chunk.min(stride - column);
                x_file.read_exact_at(&mut x[..count], column as u64 * 4)?;
                for (row, sum) in (group * ROWS..rows).zip(y.iter_mut()) {
                    a_file.read_exact_at(&mut a[..count], (row * stride + column) as u64 * 4)?;
                    *sum += dispatch(Dot(&a[..count], &x[..count]));
                    spe.flops(2 * count as u64);
                }
            }
            y_file.write_all_at(&y, (group * ROWS) as u64 * 4)?;
            worker.progress.advance(1);
        }
        Ok(())
    })?;

    let y = Matrix { rows, columns: 1, values: machine.read::<f32>("#r/y")?[..rows].into() };
    let verdict = verdict(&a, &x, &y, generated)?;
    offer(machine, "a", F4, &[rows, columns], &a.values)?;
    offer(machine, "x", F4, &[columns], &x.values)?;
    offer(machine, "y", F4, &[rows], &y.values)?;
    let answer =
        format!("sgemv {rows}x{columns}: {verdict}, {}", checksum(y.values.iter().map(|y| y.to_bits())));
    Ok(Outcome { report, answer: Some(answer), work: Some((2e-9 * (rows * columns) as f64, "GFLOPS")) })
}
