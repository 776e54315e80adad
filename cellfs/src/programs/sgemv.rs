//! `sgemv`: a matrix times a vector. Each element is used once, so memory is the limit.

use super::simd::{Kernel, dispatch, multiply_add};
use super::{Outcome, Workers, checksum, make_room, small_integer, wrong};
use crate::{Machine, Mode, Result};

/// Rows that a worker takes at a time, so that it reads the vector once for all of them.
const ROWS: usize = 16;
/// Rows are padded with zeros to a multiple of this, so that every transfer is aligned.
const PAD: usize = 32;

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

pub fn run(machine: &Machine, workers: &Workers, size: usize) -> Result<Outcome> {
    let (groups, stride) = (size.div_ceil(ROWS), size.div_ceil(PAD).saturating_mul(PAD));
    make_room(machine, "#r/a", &[size, stride, 4])?;
    make_room(machine, "#r/y", &[groups, ROWS, 4])?;
    let element = |index: usize| if index % stride < size { small_integer(index, 4) } else { 0.0 };
    let a: Vec<f32> = (0..size * stride).map(element).collect();
    let x: Vec<f32> = (0..stride).map(|j| small_integer(size * stride + j, 4)).collect();
    machine.write("#r/a", &a)?;
    machine.write("#r/x", &x)?;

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
                for (row, sum) in (group * ROWS..size).zip(y.iter_mut()) {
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

    // The values are small integers, so every order of summing gives exactly the same.
    let y = machine.read::<f32>("#r/y")?;
    for (index, row) in a.chunks(stride).enumerate() {
        let expected: i64 = row.iter().zip(&x).map(|(&a, &x)| a as i64 * x as i64).sum();
        if y[index] != expected as f32 {
            return Err(wrong(format_args!("element {index}"), y[index], expected));
        }
    }
    let answer = format!("sgemv {size}x{size}: correct, {}", checksum(y[..size].iter().map(|y| y.to_bits())));
    Ok(Outcome { report, answer: Some(answer), work: Some((2e-9 * (size as f64).powi(2), "GFLOPS")) })
}
