//! The PPE's side. Its threads are coroutines of the PPE's one core, so they take turns in a repeatable order.

mod contexts;
mod events;
mod locks;
mod mailboxes;
mod memory;
mod proxy;
mod thread;
mod threads;

use super::abi::{self, Answer, Body, Request, through};
use super::chip::{Actor, Chip, call_of_either_side};
use super::memory::PAGE;
use crate::Result;
use crate::c::backtrace;
use spe_sim::service::Caller;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use thread::{Newborn, Thread};

pub use thread::Process;

/// A Cell's Linux gave 8 MiB, and 64-bit frames are larger.
const MAIN_STACK: usize = 32 << 20;

/// How many turns of its loops a thread has before the others get theirs. With a clock, more would let it see a flag late.
const TURNS: [usize; 2] = [4096, 256];

/// The life of the program's first thread.
pub fn run_main(
    caller: Caller<'_>,
    chip: &Arc<Chip>,
    process: &Arc<Process>,
    words: &[OsString],
) -> Result<()> {
    let memory = &chip.memory;
    memory.instance.introduce(caller);
    if caller.is_checked() && !memory.linked.image.variant.checked {
        caller.reporter().not_checked(
            "the PPE's own loads and stores, because the compiler cannot tell which are volatile",
        );
    }
    let place = |bytes: &[u8]| -> Result<usize> {
        let (start, _) =
            memory.allocate(bytes.len(), 1).ok_or("there is no room for the program's arguments")?;
        memory.store_bytes(start, bytes).map(|()| start)
    };
    let pointers = words
        .iter()
        .map(|word| place(&[word.as_bytes(), &[0]].concat()))
        .chain([Ok(0)])
        .collect::<Result<Vec<_>>>()?;
    let body = Body {
        stack: memory.map_stack(MAIN_STACK)?,
        constructors: memory.linked.constructors.clone(),
        function: 0,
        argument: place(bytemuck::cast_slice(&pointers))?,
    };
    live(caller, chip, process, process.admit(chip, body))
}

#[allow(unsafe_code)]
fn live(caller: Caller<'_>, chip: &Arc<Chip>, process: &Arc<Process>, newborn: Newborn) -> Result<()> {
    let Newborn { handle, body, on_its_way } = newborn;
    let thread = Thread::new(Actor::new(caller, chip), process, handle);
    drop(on_its_way);
    let host_thread = backtrace::this_thread();
    let mut handler = |request: &Request| {
        let answer =
            through(|call| caller.enter(request.site()).leave(call()), || carry_out(&thread, request));
        chip.memory.instance.runs_on(host_thread);
        answer
    };
    chip.memory.instance.runs_on(host_thread);
    // SAFETY: the stack is new, the PPE's threads run one at a time, and whoever made the chip answers for its program.
    let last = unsafe { abi::run_thread(&chip.memory.instance, &body, &mut handler) }.finish()?;
    chip.memory.unmap(body.stack.start - PAGE)?;
    threads::end(&thread, last.result);
    Ok(())
}

fn carry_out(thread: &Thread<'_>, request: &Request) -> Answer {
    let (actor, name, arguments) = (&thread.actor, request.name(), request.arguments);
    let start = |newborn| {
        let (chip, process) = (actor.chip.clone(), thread.process.clone());
        actor.caller.spawn_thread("thread", move |caller| live(caller, &chip, &process, newborn))
    };
    match name {
        "cellfs_spin" => actor.spin().map(|()| TURNS[usize::from(actor.caller.model().is_some())]),
        "cellfs_wait" => actor.end_turn(arguments[0] as i32 != 0, || Ok(())),
        "pthread_create" => threads::create(thread, arguments, start),
        _ => memory::call(thread, request)
            .or_else(|| mailboxes::call(thread, name, arguments))
            .or_else(|| locks::call(thread, name, arguments))
            .or_else(|| threads::call(thread, name, arguments))
            .or_else(|| contexts::call(thread, name, arguments))
            .or_else(|| events::call(thread, name, arguments))
            .or_else(|| proxy::call(thread, name, arguments))
            .unwrap_or_else(|| {
                let memory = &actor.chip.memory;
                call_of_either_side(
                    actor,
                    request,
                    |at, bytes| Ok(memory.load_bytes(at, bytes)?),
                    |at, bytes| Ok(memory.store_bytes(at, bytes)?),
                )
            }),
    }
}
