//! `pipeline`: values flow through the SPEs in turn, by pipes, and each SPE does its share of the rounds.
//!
//! Every coroutine is one stage of one lane, and each lane carries its own stretch of the values.

use super::data::{Input, U4, no_size, offer};
use super::simd::{Kernel, dispatch};
use super::workers::stretch;
use super::{Outcome, Workers, checksum, make_room, wrong};
use crate::{Machine, Mode, Result};
use std::io::{Seek, SeekFrom};
use std::ops::Range;

const ROUNDS: usize = 64;
/// Values in the largest aligned block that fits one 9P message.
pub const BLOCK: usize = 248;
/// The SPU multiplies only 16 bits at a time, so a round on four values takes about this long.
const CYCLES_PER_VECTOR: usize = 5;

/// Round `n` multiplies and adds these. Rounds do not commute, so their order is checked too.
fn coefficients(round: usize) -> (u32, u32) {
    (0x0019_660d + 8 * round as u32, 0x3c6e_f35f ^ round as u32)
}

struct Rounds<'a>(&'a mut [u32], Range<usize>);

impl Kernel for Rounds<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const LANES: usize, const FUSED: bool>(self) {
        for (factor, term) in self.1.map(coefficients) {
            for value in &mut *self.0 {
                *value = value.wrapping_mul(factor).wrapping_add(term);
            }
        }
    }
}

pub fn run(machine: &Machine, workers: &Workers, size: Option<usize>) -> Result<Outcome> {
    let (given, shape) = match Input::loaded(machine, "in", U4)? {
        Some(input) => (Some(no_size(size, &input).and_then(|()| input.words())?), input.layout.shape),
        None => (None, vec![size.unwrap_or(100_000)]),
    };
    let size: usize = shape.iter().product();
    let (lanes, vectors) = (workers.per_spe, size.div_ceil(4));
    make_room(machine, "#r/in", &[vectors, 16])?;
    make_room(machine, "#r/out", &[vectors, 16])?;
    let values = given.unwrap_or_else(|| (0..size as u32).collect());
    machine.write("#r/in", &values)?;
    // The write has cut off the padding.
    machine.resize("#r/in", vectors as u64 * 16)?;

    workers.progress.start(vectors as u64 * 4 * machine.spes() as u64);
    let report = workers.run(machine, [], move |spe, worker, []| {
        let (stage, lane) = (spe.id(), worker.index % lanes);
        let end = |before: usize, path: &str, mode: Mode| match before {
            _ if before == 0 || before == spe.count() => spe.open(path, mode),
            _ => spe.create(&format!("#p/lane{lane}-stage{before}"), mode),
        };
        let (mut source, mut sink) =
            (end(stage, "#r/in", Mode::Read)?, end(stage + 1, "#r/out", Mode::Write)?);
        let (own, rounds) = (stretch(lane, lanes, vectors), stretch(stage, spe.count(), ROUNDS));
        source.seek(SeekFrom::Start(own.start as u64 * 16))?;
        sink.seek(SeekFrom::Start(own.start as u64 * 16))?;

        let mut buffer = spe.alloc::<u32>(BLOCK)?;
        let mut left = own.len() * 4;
        // Only the first stage needs to count. The others read until their pipe ends.
        while let count @ 1.. =
            source.read_values(&mut buffer[..if stage == 0 { left.min(BLOCK) } else { BLOCK }])?
        {
            dispatch(Rounds(&mut buffer[..count], rounds.clone()));
            spe.cycles((count / 4 * rounds.len() * CYCLES_PER_VECTOR) as u64);
            sink.write_values(&buffer[..count])?;
            left = left.saturating_sub(count);
            worker.progress.advance(count as u64);
        }
        Ok(())
    })?;

    // All the rounds together are one multiplication and one addition.
    let compose = |(a, b): (u32, u32), (factor, term): (u32, u32)| {
        (a.wrapping_mul(factor), b.wrapping_mul(factor).wrapping_add(term))
    };
    let (factor, term) = (0..ROUNDS).map(coefficients).fold((1, 0), compose);
    let out = &machine.read::<u32>("#r/out")?[..size];
    for (index, &found) in out.iter().enumerate() {
        let expected = values[index].wrapping_mul(factor).wrapping_add(term);
        if found != expected {
            return Err(wrong(format_args!("value {index}"), found, expected));
        }
    }
    offer(machine, "in", U4, &shape, &values)?;
    offer(machine, "out", U4, &shape, out)?;
    let answer = format!("pipeline {size} values: correct, {}", checksum(out.iter().copied()));
    Ok(Outcome { report, answer: Some(answer), work: Some((size as f64 / 1e6, "million values/s")) })
}
