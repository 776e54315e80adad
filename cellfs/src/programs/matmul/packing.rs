//! Moves matrices between rows and tiles. Several threads share the work, and a block passes through
//! their caches only.

use super::tiling::Tiling;
use crate::Storage;
use crate::programs::matrix::Matrix;
use bytemuck::{cast_slice, cast_slice_mut};
use parking_lot::Mutex;
use std::num::NonZero;
use std::{io, thread};

/// Starting a thread takes about as long as moving a fraction of this many elements.
const ELEMENTS_PER_THREAD: usize = 256 * 1024;

/// Does all `jobs`, which move so many `elements` together. Each thread has a buffer of `buffer_size`.
fn in_parallel<J>(
    jobs: impl Iterator<Item = J> + Send,
    elements: usize,
    buffer_size: usize,
    work: impl Fn(J, &mut [f32]) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let jobs = Mutex::new(jobs);
    let take_jobs = || {
        let mut buffer = vec![0.0; buffer_size];
        std::iter::from_fn(|| jobs.lock().next()).try_for_each(|job| work(job, &mut buffer))
    };
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(elements / ELEMENTS_PER_THREAD);
    thread::scope(|scope| {
        // If a thread cannot start, the others take its jobs.
        let helpers: Vec<_> =
            (1..threads).filter_map(|_| thread::Builder::new().spawn_scoped(scope, take_jobs).ok()).collect();
        helpers
            .into_iter()
            .fold(take_jobs(), |result, helper| result.and(helper.join().expect("packing does not panic")))
    })
}

/// Fills `block`, whose rows are `width` long, from `matrix` at `[row, column]`, and with zeros beyond its edges.
fn gather(block: &mut [f32], width: usize, matrix: &Matrix, [row, column]: [usize; 2]) {
    let count = width.min(matrix.columns - column);
    if count < width || row + block.len() / width > matrix.rows {
        block.fill(0.0);
    }
    let rows = matrix.values[row * matrix.columns..].chunks_exact(matrix.columns);
    block
        .chunks_exact_mut(width)
        .zip(rows)
        .for_each(|(to, from)| to[..count].copy_from_slice(&from[column..][..count]));
}

/// Writes the blocks of `a` and then those of `b` to `storage`.
pub fn pack(tiling: Tiling, a: &Matrix, b: &Matrix, storage: &dyn Storage) -> io::Result<()> {
    let Tiling { edge, depth, down, across, steps } = tiling;
    let [left, right, _] = tiling.lengths();
    let write = |block: &[f32], start: usize| storage.write_at(cast_slice(block), start as u64 * 4);
    // Each job reads one band of whole rows: a strip of `a`, or a step of `b`.
    in_parallel(0..down + steps, left + right, tiling.block(), |job, block| match job.checked_sub(down) {
        None => (0..steps).try_for_each(|step| {
            gather(block, depth, a, [job * edge, step * depth]);
            write(block, (job * steps + step) * block.len())
        }),
        Some(step) => (0..across).try_for_each(|strip| {
            gather(block, edge, b, [step * depth, strip * edge]);
            write(block, left + (strip * steps + step) * block.len())
        }),
    })
}

/// Fills `c` from the tiles that follow the factors in `storage`.
pub fn unpack(tiling: Tiling, storage: &dyn Storage, c: &mut Matrix) -> io::Result<()> {
    let ([left, right, elements], edge, columns) = (tiling.lengths(), tiling.edge, c.columns);
    let bands = c.values.chunks_mut((edge * columns).max(1)).enumerate();
    in_parallel(bands, elements, tiling.tile(), |(number, band), tile| {
        for strip in 0..tiling.across {
            let start = left + right + (number * tiling.across + strip) * tile.len();
            storage.read_at(cast_slice_mut(tile), start as u64 * 4)?;
            let count = edge.min(columns - strip * edge);
            for (to, from) in band.chunks_exact_mut(columns).zip(tile.chunks_exact(edge)) {
                to[strip * edge..][..count].copy_from_slice(&from[..count]);
            }
        }
        Ok(())
    })
}
