//! The SPU's side: an SPE takes the contexts that the PPE sends it, and carries out their programs' calls.

mod channels;
mod commands;
mod habits;
mod seat;
mod widths;

use super::abi::{self, Answer, Body, Refusal, Request, through};
use super::chip::{Actor, Chip, Job, Phase, Stop, call_of_either_side};
use super::sides::DECLARED_STACK;
use crate::c::monitor::{Monitor, Watch};
use crate::{Result, SpawnOptions};
use channels::Channels;
use seat::Seat;
use spe_sim::Spe;
use spe_sim::service::Caller;
use std::sync::Arc;

/// The life of an SPE's first coroutine, which starts another for each context. The end of the run stops it.
pub fn take_contexts(spe: &Spe<'_>, chip: &Arc<Chip>) -> Result<()> {
    loop {
        let Some(job) = chip.turns[spe.id()].lock().jobs.pop_front() else {
            Caller::from(spe).wait_for_work()?;
            continue;
        };
        let program = job.context.state.lock().program.unwrap_or(0);
        let options = SpawnOptions::new().name(&chip.build.sides.plan.spus[program].names[0]);
        let chip = chip.clone();
        spe.spawn_with(options.stack_size(DECLARED_STACK).stack_reserved(), move |spe| {
            run_context(spe, &chip, job)
        })?;
    }
}

#[allow(unsafe_code)]
fn run_context(
    spe: &Spe<'_>,
    chip: &Arc<Chip>,
    Job { context, store, registers, stamp, on_its_way }: Job,
) -> Result<()> {
    let actor = Actor::new(spe.into(), chip);
    drop(on_its_way);
    actor.caller.acquire(&stamp);
    let monitor = Monitor::new(store.instance.clone(), actor.caller);
    let watch = Watch::new(&monitor, actor.caller, DECLARED_STACK);
    let is_first_run = {
        let ports = &mut *context.state.lock();
        ports.runner = Some(actor.sleeper.clone());
        actor.sleeper.must_leave.store(ports.is_destroyed, std::sync::atomic::Ordering::SeqCst);
        !std::mem::replace(&mut ports.has_constructed, true)
    };
    let seat = Seat::new(spe, &actor, &watch, &context, &store);

    // A fourth register holds zeros, for any further parameters.
    let arguments = store.stack.end - 64..store.stack.end;
    store.with_bytes(&arguments, true, |bytes| bytes.copy_from_slice(&[&registers[..], &[0; 16]].concat()));
    let constructors = if is_first_run { store.linked.constructors.clone() } else { 0..0 };
    let body = Body {
        stack: store.stack.start..arguments.start,
        constructors,
        function: 0,
        argument: arguments.start,
    };
    let charge = |request: &Request| {
        if !monitor.is_counted() && request.cycles + request.flops > 0 {
            spe.cycles(request.cycles as u64);
            spe.flops(request.flops as u64);
        }
    };
    let mut channels = Channels::new(&seat);
    let mut handler = |request: &Request| {
        let call = || {
            charge(request);
            seat.learn_of_flags();
            carry_out(&seat, &mut channels, request).inspect(|_| seat.learn_of_flags())
        };
        through(|call| watch.serve(call), call)
    };
    let code = match seat.take() {
        Err(Refusal::Failure(error)) => return Err(error),
        Err(_) => 0,
        Ok(()) => {
            // SAFETY: the store is this context's alone, and whoever made the chip answers for its program.
            let last =
                watch.run(|| unsafe { abi::run_thread(&store.instance, &body, &mut handler) }).finish()?;
            charge(&last);
            last.result as i32 & 0xff
        }
    };
    channels.commands.finish();
    seat.leave()?;
    actor.caller.synchronize(0.0);
    let stop = Stop { has_exited: true, code, stamp: actor.caller.release() };
    let is_spare = chip.has_many_copies();
    drop(channels);
    drop(seat);
    drop(watch);
    drop((monitor, store));
    actor.change(&context, |ports| {
        (ports.phase, ports.runner, ports.finished) = (Phase::Stopped(stop.clone()), None, stop.stamp);
        ports.store.take_if(|_| is_spare && ports.window.is_none());
    });
    Ok(())
}

#[inline]
fn carry_out(seat: &Seat<'_>, channels: &mut Channels<'_>, request: &Request) -> Answer {
    let [a, b, c, d, e, f] = request.arguments;
    let heap = || seat.store.heap.lock();
    match request.name() {
        "cellfs_command" => {
            channels.commands.issue(request.site(), a, b, c as u32, d as u32, e as u32, f).map(|()| 0)
        }
        "cellfs_tag_status" => channels.tag_status(a as u32),
        "cellfs_read_channel" => channels.read(a as u32),
        "cellfs_write_channel" => channels.write(request.site(), a as u32, b as u32).map(|()| 0),
        "cellfs_count_channel" => channels.count(a as u32),
        "cellfs_reserve_tags" => Ok(channels.reserve_tags(a as u32) as usize),
        "cellfs_release_tags" => Ok(channels.release_tags(a as u32, b as u32) as usize),
        "cellfs_spin" => seat.offer().and_then(|()| seat.actor.spin()).map(|()| 0),
        "cellfs_wait" => seat.actor.end_turn(a as i32 != 0, || seat.offer()),
        "cellfs_stop" => seat.pause(a as i32).map(|()| 0),
        "allocate" => seat.allocate(request.site(), a, b, false),
        "allocate_zeros" => seat.allocate(request.site(), a, b, true),
        "size_of_block" => Ok(heap().at(a).map_or(0, |block| block.bytes.len().next_multiple_of(16))),
        "free" => Ok(heap().free(a).map_or(0, |_| 0)),
        "reallocate" => {
            let old = heap().at(a).cloned();
            let new =
                seat.allocate(request.site(), b, old.as_ref().map_or(1, |block| block.alignment), false)?;
            if let Some(old) = old {
                let mut kept = vec![0; old.bytes.len().min(b)];
                seat.load(a, &mut kept).and_then(|()| seat.store_bytes(new, &kept))?;
                heap().free(a);
            }
            Ok(new)
        }
        name if name.starts_with("cellfs_word") => seat.offer().and_then(|()| either(seat, request)),
        _ => either(seat, request),
    }
}

fn either(seat: &Seat<'_>, request: &Request) -> Answer {
    call_of_either_side(
        seat.actor,
        request,
        |address, bytes| seat.load(address, bytes),
        |address, bytes| seat.store_bytes(address, bytes),
    )
}
