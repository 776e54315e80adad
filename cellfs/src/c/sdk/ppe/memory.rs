//! The PPE's heap and mappings, and what it tells the checker of its own loads and stores.

use super::thread::Thread;
use crate::c::sdk::abi::{Answer, Refusal, Request};
use crate::c::sdk::memory::MAIN;
use spe_sim::service::Access;
use std::ops::Range;

pub fn call(thread: &Thread<'_>, request: &Request) -> Option<Answer> {
    let ([a, b, c, d, e, f], actor) = (request.arguments, &thread.actor);
    let memory = &actor.chip.memory;
    let errno = |error: std::io::Error| Refusal::Errno(error.raw_os_error().unwrap_or(libc::ENOMEM));
    Some(match request.name() {
        "accessed" => {
            if MAIN.contains(&a) {
                actor.caller.declare(
                    if c == 0 { Access::Read } else { Access::Write },
                    &actor.chip.region,
                    a as u64..b as u64,
                );
                actor.chip.coverage.lock().add_loop(a);
            }
            Ok(0)
        }
        "used_flag" => Ok(use_flag(thread, a..b, c != 0)),
        "allocated" => Ok(memory
            .heap
            .lock()
            .at(a)
            .map_or(0, |block| block.allocated_at.replace(request.call()).map_or(0, |_| 0))),
        "allocate" => allocate(thread, a, b).map(|(start, _)| start),
        "allocate_zeros" => allocate(thread, a, b)
            .and_then(|(start, used)| Ok(memory.store_bytes(start, &vec![0; used]).map(|()| start)?)),
        "reallocate" => reallocate(thread, request),
        "free" => Ok(free(thread, request)),
        "size_of_block" => Ok(0),
        "mmap" | "mmap64" if b == 0 => Err(Refusal::Errno(libc::EINVAL)),
        "mmap" | "mmap64" => memory.map(b, c as i32, d as i32, e as i32, f).map_err(errno),
        "munmap" => memory.unmap(a).map(|()| 0).map_err(errno),
        "__lwarx" => actor
            .update_word(a, |_| None)
            .inspect(|&old| thread.reservation.set(Some((a, old))))
            .map(|old| old as usize),
        "__stwcx" => match thread.reservation.take().filter(|&(address, _)| address == a) {
            Some((_, reserved)) => actor
                .update_word(a, |old| (old == reserved).then_some(b as i32))
                .map(|old| (old == reserved).into()),
            None => Ok(0),
        },
        _ => return None,
    })
}

fn use_flag(thread: &Thread<'_>, bytes: Range<usize>, stores: bool) -> usize {
    let (caller, chip) = (thread.actor.caller, thread.actor.chip);
    match (chip.window_at(bytes.start), stores) {
        (Some((context, _)), true) => context.state.lock().arrived.merge(&caller.release()),
        (Some((context, _)), false) => caller.acquire(&context.state.lock().finished),
        (None, true) => chip.flags.set(bytes, &caller.release()),
        (None, false) => caller.acquire(&chip.flags.stamp_of(&bytes)),
    }
    0
}

fn allocate(thread: &Thread<'_>, size: usize, alignment: usize) -> Answer<(usize, usize)> {
    let (caller, chip) = (thread.actor.caller, thread.actor.chip);
    let Some((start, used)) = chip.memory.allocate(size, alignment) else {
        let advice =
            "an allocation failed: the PPE's heap has about 1.2 GiB, so that its addresses fit 32 bits";
        chip.advise_once(caller, advice, Default::default());
        return Err(Refusal::Null(libc::ENOMEM));
    };
    if used > 0 {
        caller.acquire(&thread.process.freed.lock());
    }
    Ok((start, used))
}

#[allow(unsafe_code)]
fn free(thread: &Thread<'_>, request: &Request) -> usize {
    let (address, caller) = (request.arguments[0], thread.actor.caller);
    if address as u64 > u64::from(u32::MAX) {
        // SAFETY: the block is not ours, so a program that keeps the rules of C has it from libc.
        unsafe { libc::free(std::ptr::with_exposed_provenance_mut(address)) };
    } else if thread.actor.chip.memory.heap.lock().free(address).is_some() {
        thread.process.freed.lock().merge(&caller.release());
    } else if address != 0 {
        caller.reporter().advise(
            "`free` is given an address at which no block starts, which is ignored here",
            request.site(),
        );
    }
    0
}

#[allow(unsafe_code)]
fn reallocate(thread: &Thread<'_>, request: &Request) -> Answer {
    let ([address, size, ..], memory) = (request.arguments, &thread.actor.chip.memory);
    if address as u64 > u64::from(u32::MAX) {
        // SAFETY: as in `free`.
        return Ok(unsafe { libc::realloc(std::ptr::with_exposed_provenance_mut(address), size) }
            .expose_provenance());
    }
    let old = memory.heap.lock().at(address).cloned();
    let (new, _) = allocate(thread, size, old.as_ref().map_or(1, |block| block.alignment))?;
    if let Some(old) = old {
        let mut kept = vec![0; old.bytes.len().min(size)];
        memory.load_bytes(address, &mut kept).and_then(|()| memory.store_bytes(new, &kept))?;
        free(thread, request);
    }
    Ok(new)
}
