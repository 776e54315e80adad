//! Keeps used stacks for the next coroutine.
//!
//! A free slot is in one of three places: this thread's cache, which needs no lock; the shared *warm*
//! list, where it keeps its memory and its guard; or the *cold* list, where it is only addresses.
//!
//! After a burst of coroutines has ended, a short-lived thread moves the warm slots that stay unused to the cold
//! list. It takes a thread, because a program that is idle makes no call in which to do it.

pub use super::slab::Slot;
use super::slab::{Slab, page_size};
use crate::tools;
use parking_lot::Mutex;
use std::{cell::RefCell, io, mem, thread, time::Duration};

/// The most slots in a thread's cache, and about the most bytes.
const CACHED: usize = 16;
const CACHED_BYTES: usize = 5 << 20;
/// The most bytes of warm slots, counting pages that were never touched.
const WARM_BYTES: usize = if usize::BITS > 32 { 512 << 20 } else { 32 << 20 };
/// A larger slot goes cold at once.
const LARGEST_WARM: usize = WARM_BYTES / 32 + (2 << 20);
/// The bytes of slots that may stay warm for ever, and how long any beyond that may go unused.
const IDLE_BYTES: usize = 8 << 20;
const IDLE_TIME: Duration = Duration::from_millis(250);
/// Each slab doubles its class, until slabs are this large.
const SLAB_BYTES: usize = if usize::BITS > 32 { 256 << 20 } else { 16 << 20 };

/// The free slots of one size.
#[derive(Default)]
struct Class {
    size: usize,
    /// How many were ever made.
    count: usize,
    warm: Vec<Slot>,
    /// How many at the bottom of `warm` have not been taken since the last trim.
    unused: usize,
    cold: Vec<Slot>,
}

struct Pool {
    classes: Vec<Class>,
    warm_bytes: usize,
    /// Whether a thread is in [`trim`].
    trimming: bool,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { classes: Vec::new(), warm_bytes: 0, trimming: false });

struct Cache(Vec<Slot>);

impl Drop for Cache {
    fn drop(&mut self) {
        self.0.drain(..).for_each(give_to_pool);
    }
}

thread_local! {
    static CACHE: RefCell<Cache> = const { RefCell::new(Cache(Vec::new())) };
}

/// A guarded slot of at least `size` bytes.
#[inline]
pub fn take(size: usize) -> io::Result<Slot> {
    // Eight sizes to each doubling, so that odd sizes share slots too.
    let step = (size.next_power_of_two() / 16).max(page_size());
    let size = (size + step - 1) & !(step - 1);
    let cached = CACHE.try_with(|cache| {
        let slots = &mut cache.borrow_mut().0;
        slots.iter().rposition(|slot| slot.size() == size).map(|index| slots.swap_remove(index))
    });
    let slot = cached.ok().flatten().map_or_else(|| take_from_pool(size), Ok)?;
    if tools::present() {
        slot.forget_frames();
    }
    Ok(slot)
}

#[inline]
pub fn give_back(slot: Slot) {
    let mut slot = Some(slot);
    // This fails only while the thread is ending, and then the slot goes to the pool.
    let _ = CACHE.try_with(|cache| {
        let slots = &mut cache.borrow_mut().0;
        slots.extend(
            slot.take_if(|slot| slots.len() < CACHED && (slots.len() + 1) * slot.size() <= CACHED_BYTES),
        );
    });
    if let Some(slot) = slot {
        give_to_pool(slot);
    }
}

impl Pool {
    fn class(&mut self, size: usize) -> &mut Class {
        let index = self.classes.iter().position(|class| class.size == size).unwrap_or_else(|| {
            self.classes.push(Class { size, ..Class::default() });
            self.classes.len() - 1
        });
        &mut self.classes[index]
    }
}

fn take_from_pool(size: usize) -> io::Result<Slot> {
    let mut pool = POOL.lock();
    let class = pool.class(size);
    if let Some(slot) = class.warm.pop() {
        class.unused = class.unused.min(class.warm.len());
        pool.warm_bytes -= size;
        return Ok(slot);
    }
    let slot = loop {
        if let Some(slot) = class.cold.pop() {
            break slot;
        }
        let count = class.count.min(SLAB_BYTES / size).max(1);
        // Reserved now, because giving back must work even when memory has run out.
        class.cold.try_reserve(class.count + count)?;
        class.warm.try_reserve((class.count + count).min(WARM_BYTES / size))?;
        class.cold.extend(Slab::map(size, count, class.count)?.rev());
        class.count += count;
    };
    drop(pool);
    match slot.guard() {
        Ok(()) => Ok(slot),
        Err(error) => {
            POOL.lock().class(size).cold.push(slot);
            Err(error)
        }
    }
}

fn give_to_pool(slot: Slot) {
    let size = slot.size();
    let mut pool = POOL.lock();
    if pool.warm_bytes + size > WARM_BYTES || size > LARGEST_WARM {
        drop(pool);
        return make_cold(slot);
    }
    pool.warm_bytes += size;
    pool.class(size).warm.push(slot);
    if pool.warm_bytes > IDLE_BYTES && !mem::replace(&mut pool.trimming, true) {
        drop(pool);
        if thread::Builder::new().name("stack-trimmer".into()).spawn(trim).is_err() {
            POOL.lock().trimming = false;
        }
    }
}

fn make_cold(slot: Slot) {
    slot.release();
    POOL.lock().class(slot.size()).cold.push(slot);
}

/// Gives back the memory of the slots that go unused, until few are warm.
fn trim() {
    loop {
        thread::sleep(IDLE_TIME);
        let (mut pool, mut unused) = (POOL.lock(), Vec::new());
        for class in &mut pool.classes {
            unused.extend(class.warm.drain(..class.unused));
            class.unused = class.warm.len();
        }
        pool.warm_bytes -= unused.iter().map(Slot::size).sum::<usize>();
        let goes_on = pool.warm_bytes > IDLE_BYTES;
        pool.trimming = goes_on;
        drop(pool);
        unused.into_iter().for_each(make_cold);
        if !goes_on {
            return;
        }
    }
}
