//! Starting, joining and ending threads, and the process.

use super::contexts;
use super::thread::{Arguments, Newborn, Thread};
use crate::Result;
use crate::c::sdk::abi::{Answer, Body, Refusal, broken};
use crate::c::sdk::memory::PAGE;
use std::sync::atomic::Ordering::SeqCst;

/// All stacks share the addresses below 2 GiB, so after the first threads they get less.
const STACKS: [usize; 2] = [8 << 20, 1 << 20];
const FIRST_THREADS: usize = 24;
const MAX_STACK: usize = 256 << 20;

pub fn create(
    thread: &Thread<'_>,
    [place, function, argument, size, ..]: Arguments,
    start: impl FnOnce(Newborn) -> Result<()>,
) -> Answer {
    let (actor, memory) = (&thread.actor, &thread.actor.chip.memory);
    let alive = thread.process.threads.lock().values().filter(|life| life.end.is_none()).count();
    // libc's default for a size that was not set is that of the first threads.
    let usual = STACKS[usize::from(alive > FIRST_THREADS)];
    let size = if size > STACKS[0] { size.min(MAX_STACK).next_multiple_of(PAGE) } else { usual };
    let Ok(stack) = memory.map_stack(size) else { return Ok(libc::EAGAIN as usize) };
    if function == 0 {
        return broken("pthread_create: the function is a null pointer");
    }
    actor.caller.acquire(&thread.process.freed.lock());
    let newborn = thread.process.admit(actor.chip, Body { stack, constructors: 0..0, function, argument });
    memory.write(place, newborn.handle)?;
    start(newborn)?;
    // Making a context took Linux far longer than starting a thread, and programs came to rely on it.
    actor.caller.yield_now();
    Ok(0)
}

/// The thread has ended with `result`. The process ends with the last one.
pub fn end(thread: &Thread<'_>, result: usize) {
    let (actor, stamp) = (&thread.actor, thread.actor.caller.release());
    let mut threads = thread.process.threads.lock();
    let wake = threads.get_mut(&thread.handle).map(|life| {
        life.end = Some((result, stamp));
        actor.rouse(&mut life.joiners)
    });
    let is_last = threads.values().all(|life| life.end.is_some());
    drop(threads);
    if is_last { exit(thread) } else { wake.into_iter().for_each(|wake| wake()) }
}

fn exit(thread: &Thread<'_>) {
    let (caller, chip) = (thread.actor.caller, thread.actor.chip);
    if chip.memory.linked.image.variant.checked {
        chip.coverage.lock().advise(caller.reporter(), &chip.memory, chip.turns.len());
    }
    caller.end_run();
}

pub fn call(thread: &Thread<'_>, name: &str, [a, b, ..]: Arguments) -> Option<Answer> {
    Some(match name {
        "exit" => {
            thread.process.status.store(a as u8, SeqCst);
            // SPEs that are not behind the PPE in time get no further.
            thread.actor.caller.synchronize(0.0);
            exit(thread);
            Err(Refusal::Leave)
        }
        "pthread_self" => Ok(thread.handle),
        "pthread_join" => join(thread, a, b),
        "pthread_cancel" => Ok(cancel(thread, a)),
        "pthread_kill" if b as i32 == 0 => {
            let is_alive = thread.process.threads.lock().get(&a).is_some_and(|life| life.end.is_none());
            Ok(if is_alive { 0 } else { libc::ESRCH as usize })
        }
        "pthread_kill" | "fork" => broken(format!(
            "the emulator has no {name}: the program's threads are coroutines of one host thread"
        )),
        "pthread_detach" | "pthread_setaffinity_np" | "pthread_setschedparam" | "pthread_getschedparam" => {
            Ok(0)
        }
        "pthread_yield" | "sched_yield" => thread.actor.poll().map(|()| 0),
        "pthread_getspecific" => Ok(thread.specific.borrow().get(&(a as u32)).copied().unwrap_or(0)),
        "pthread_setspecific" => Ok(thread.specific.borrow_mut().insert(a as u32, b).map_or(0, |_| 0)),
        _ => return None,
    })
}

fn join(thread: &Thread<'_>, handle: usize, place: usize) -> Answer {
    let actor = &thread.actor;
    if handle == thread.handle {
        return Ok(libc::EDEADLK as usize);
    }
    let end = actor.wait("join", &"a thread".into(), || {
        let threads = &mut *thread.process.threads.lock();
        match threads.get_mut(&handle).filter(|life| life.end.is_none()) {
            Some(life) => life.joiners.add(&actor.sleeper),
            None => return Ok(Some(threads.remove(&handle).and_then(|life| life.end))),
        }
        Ok(None)
    })?;
    let Some((result, stamp)) = end else { return Ok(libc::ESRCH as usize) };
    actor.caller.acquire(&stamp);
    Ok(actor.chip.memory.write(place, result).map(|()| 0)?)
}

/// The thread ends at its next wait, and so does the context that it is running.
fn cancel(thread: &Thread<'_>, handle: usize) -> usize {
    let threads = thread.process.threads.lock();
    let Some(life) = threads.get(&handle) else { return libc::ESRCH as usize };
    let (sleeper, context) = (life.sleeper.clone().filter(|_| life.end.is_none()), life.context.clone());
    drop(threads);
    if let Some(sleeper) = sleeper {
        sleeper.must_leave.store(true, SeqCst);
        thread.actor.caller.wake(&[sleeper.rouse()]);
    }
    context.inspect(|context| contexts::stop(thread, context));
    0
}
