//! Lesson 4: two coroutines of one SPE share a queue, with no lock.

use cellfs::{Local, Machine, Result, SpawnOptions};
use std::collections::VecDeque;

const ITEMS: u32 = 10;
const CAPACITY: usize = 4;

fn main() -> Result<()> {
    Machine::from_args()?.run(|spe| {
        let queue = Local::new(spe, VecDeque::new());

        let theirs = queue.clone();
        spe.spawn_with(SpawnOptions::new().name("producer"), move |spe| {
            for item in 1..=ITEMS {
                while theirs.with(spe, |queue| queue.len())? == CAPACITY {
                    spe.yield_now();
                }
                // Nobody else has run since the test above, so there is still room.
                theirs.with(spe, |queue| queue.push_back(item))?;
            }
            Ok(())
        })?;

        let mut taken = 0;
        while taken < ITEMS {
            spe.yield_now();
            let batch: Vec<u32> = queue.with(spe, |queue| queue.drain(..).collect())?;
            taken += batch.len() as u32;
            spe.log(format_args!("SPE {} took {batch:?}", spe.id()))?;
        }
        Ok(())
    })?;
    Ok(())
}
