//! `bandwidth`: every coroutine reads blocks of one file and computes nothing.

use super::data::{Input, U1};
use super::{Outcome, Workers, make_room, wrong};
use crate::array::Layout;
use crate::{Machine, Mode, Result};

/// The bytes in a read, by default.
pub const BLOCK: usize = 8192;
/// Larger than the host's caches, so that an untimed run measures memory.
const FILE_SIZE: usize = 128 << 20;
const MOST_BLOCKS: usize = 16 * 1024;
/// Byte `n` of the file is `n` modulo this prime, so a block from the wrong place shows.
const PERIOD: u64 = 251;

pub fn run(machine: &Machine, workers: &Workers, block: usize, reads: usize) -> Result<Outcome> {
    let readers = workers.count(machine);
    let given = Input::loaded(machine, "data", U1)?.map(Input::into_bytes);
    let blocks = match &given {
        Some(bytes) if bytes.len() < block => {
            return Err(
                format!("--load data has {} bytes, less than one block; lower --block", bytes.len()).into()
            );
        }
        Some(bytes) => bytes.len() / block,
        None => {
            let blocks = (FILE_SIZE / block).clamp(1, MOST_BLOCKS).min(readers.saturating_mul(reads));
            make_room(machine, "#r/data", &[blocks, block])?;
            let pattern: Vec<u8> = (0..PERIOD as u8).collect();
            machine.write(
                "#r/data",
                &pattern.repeat((blocks * block).div_ceil(pattern.len()))[..blocks * block],
            )?;
            machine.exchange.describe("data", Some(Layout { element: U1, shape: vec![blocks * block] }));
            blocks
        }
    };
    let byte_at =
        move |offset: u64| given.as_ref().map_or((offset % PERIOD) as u8, |bytes| bytes[offset as usize]);

    workers.progress.start((readers as u64).saturating_mul(reads as u64));
    let report = workers.run(machine, [("#r/data", Mode::Read)], move |spe, worker, [file]| {
        // There is no computation, and saying so lets the report name a bottleneck.
        spe.caller().reporter().counted(Vec::new());
        let mut buffer = spe.alloc::<u8>(block)?;
        let own = worker.share_of(blocks);
        let mut next = own.start;
        for read in 1..=reads {
            let offset = (next * block) as u64;
            file.read_exact_at(&mut buffer, offset)?;
            // Checking every byte would cost as much as reading it, so only the last block gets that.
            let check = |at: usize| match byte_at(offset + at as u64) {
                expected if expected == buffer[at] => Ok(()),
                expected => Err(wrong(format_args!("byte {}", offset + at as u64), buffer[at], expected)),
            };
            if read == reads {
                (0..block).try_for_each(check)?
            } else {
                check(0).and(check(block - 1))?
            }
            next = if next + 1 < own.end { next + 1 } else { own.start };
            if read.is_multiple_of(1024) {
                worker.progress.advance(1024);
            }
        }
        Ok(())
    })?;

    let answer = format!("bandwidth {reads} reads of {block} bytes by each coroutine: correct");
    let gibibytes = report.bytes_moved() as f64 / f64::from(1 << 30);
    Ok(Outcome { report, answer: Some(answer), work: Some((gibibytes, "GiB/s")) })
}
