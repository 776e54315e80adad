//! libspe2's contexts and images: making, loading and running them.

use super::thread::{Arguments, Thread};
use crate::c::sdk::abi::{Answer, Refusal, broken};
use crate::c::sdk::chip::{Context, Job, Phase, Ports, Register, Stop};
use spe_sim::service::CallSite;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

pub const EVENTS_ENABLED: u32 = 0x1000;
/// With no clock: how many seconds a new context waits for the one before to begin, and how long after that.
const LONGEST_START: f64 = 0.05;
const HEAD_START: Duration = Duration::from_micros(500);
const USER_REGISTERS: usize = 1;
const DEFAULT_ENTRY: u32 = u32::MAX;
/// What `entry` is set to after `spu_stop`. Any other value starts the program again.
const RESUME_ENTRY: u32 = 0x100;

pub fn call(thread: &Thread<'_>, name: &str, arguments: Arguments) -> Option<Answer> {
    let ([a, b, ..], chip) = (arguments, thread.actor.chip);
    let or_null = |context: Answer<Arc<Context>>| context.map_err(|_| Refusal::Null(libc::ESRCH));
    Some(match name {
        "spe_context_create" | "spe_context_create_affinity" => create(thread, a as u32),
        "spe_context_destroy" => thread.context(a).map(|context| {
            chip.contexts.lock().remove(&a);
            stop(thread, &context);
            // Another context may want the addresses before this one's SPE has let go of it.
            context.state.lock().window = None;
            0
        }),
        "spe_gang_context_create" => Ok(chip.new_handle()),
        "spe_gang_context_destroy" | "spe_image_close" | "spe_mssync_start" | "spe_mssync_status" => Ok(0),
        "spe_cpu_info_get" => match (a as i32, b as i32) {
            (1, -1 | 0) => Ok(1),
            (2 | 3, -1 | 0) => Ok(chip.turns.len()),
            _ => Err(Refusal::Errno(libc::EINVAL)),
        },
        "spe_image_open" => open_image(thread, a),
        "spe_program_load" => load(thread, a, b),
        "spe_context_run" => run(thread, arguments),
        "spe_stop_info_read" => thread.context(a).and_then(|context| read_stop(thread, &context, b)),
        "spe_ls_size_get" => thread.context(a).map(|_| chip.build.local_store),
        "spe_ls_area_get" => or_null(thread.context(a)).and_then(|context| Ok(chip.window_of(&context)?)),
        "spe_ps_area_get" => match Register::AREAS.get(b as u32 as usize) {
            Some(area) => {
                or_null(thread.context(a)).and_then(|context| Ok(chip.registers_of(&context)? + area))
            }
            None => Err(Refusal::Null(libc::EINVAL)),
        },
        _ => return None,
    })
}

fn create(thread: &Thread<'_>, flags: u32) -> Answer {
    let (actor, chip) = (&thread.actor, thread.actor.chip);
    // This took Linux so long that the context before had read its arguments, and programs came to rely on it.
    if actor.caller.model().is_none() && chip.standstill.has_any_on_their_way() {
        let has_begun = || Ok((!chip.standstill.has_any_on_their_way()).then_some(()));
        actor.wait_until("make", &"a context".into(), Some(actor.caller.now() + LONGEST_START), has_begun)?;
        std::thread::sleep(HEAD_START);
    }
    let name = format!("context {}", thread.process.contexts_made.fetch_add(1, SeqCst)).into();
    let context = Context { handle: chip.new_handle(), name, flags, state: Default::default() };
    Ok(chip.contexts.lock().entry(context.handle).or_insert(Arc::new(context)).handle)
}

/// Ends the context's program at its next wait.
pub fn stop(thread: &Thread<'_>, context: &Context) {
    thread.actor.change(context, |ports| {
        ports.is_destroyed = true;
        if let Some(runner) = &ports.runner {
            runner.must_leave.store(true, SeqCst);
            ports.waiters.add(runner);
        }
    });
}

/// Gives a `spe_program_handle_t` that points to the program's name, as those that the build defines do.
fn open_image(thread: &Thread<'_>, path: usize) -> Answer {
    let (chip, memory) = (thread.actor.chip, &thread.actor.chip.memory);
    let name = if path == 0 { return Err(Refusal::Null(libc::EINVAL)) } else { memory.read_text(path)? };
    if chip.build.sides.plan.find(&name).is_none() {
        let lack = format!("spe_image_open: {}", chip.build.sides.lack(&name));
        thread.actor.caller.reporter().advise(&lack, CallSite::default());
        *thread.process.missing_image.lock() = Some(lack);
        return Err(Refusal::Null(libc::ENOENT));
    }
    let (handle, _) = memory.allocate(24 + name.len() + 1, 1).ok_or(Refusal::Null(libc::ENOMEM))?;
    memory.write(handle, [24, handle + 24, 0])?;
    Ok(memory.store_bytes(handle + 24, &[name.as_bytes(), &[0]].concat()).map(|()| handle)?)
}

fn load(thread: &Thread<'_>, handle: usize, program: usize) -> Answer {
    let (context, chip) = (thread.context(handle)?, thread.actor.chip);
    let Ok(name) =
        chip.memory.read::<usize>(program.wrapping_add(8)).and_then(|name| chip.memory.read_text(name))
    else {
        let cause = thread.process.missing_image.lock().clone();
        let cause = cause
            .unwrap_or_else(|| "declare it `extern spe_program_handle_t NAME;`, and pass `&NAME`".into());
        return broken(format!("spe_program_load is given no program's handle; {cause}"));
    };
    let Some(index) = chip.build.sides.plan.find(&name) else { return broken(chip.build.sides.lack(&name)) };
    let ports = &mut *context.state.lock();
    if ports.runner.is_some() || !matches!(ports.phase, Phase::Idle) {
        return broken(format!("spe_program_load is given {}, whose program has not ended", context.name));
    }
    (ports.program, ports.store) = (Some(index), None);
    // The PPE may write to a window at once.
    Ok(ports.window.is_some().then(|| chip.store_of(ports)).transpose().map(|_| 0)?)
}

fn run(thread: &Thread<'_>, [handle, entry, flags, argument, environment, stop_info]: Arguments) -> Answer {
    let (context, actor) = (thread.context(handle)?, &thread.actor);
    let memory = &actor.chip.memory;
    let mut registers =
        [[handle, 0], [argument, 0], [environment, 0]].map(|pair| pair.map(|word| word as u64));
    if flags & USER_REGISTERS != 0 {
        registers = memory.read(argument)?;
    }
    let resumes = entry != 0 && memory.read::<u32>(entry)? == RESUME_ENTRY;
    actor.caller.synchronize(0.0);
    start(thread, &context, bytemuck::cast(registers), resumes)?;

    let set_context = |context| {
        _ = thread.process.threads.lock().entry(thread.handle).and_modify(|life| life.context = context)
    };
    set_context(Some(context.clone()));
    let take_stop = |ports: &mut Ports| {
        let Phase::Stopped(stop) = &ports.phase else { return None };
        let stop = stop.clone();
        ports.phase = if ports.runner.is_some() { Phase::Paused } else { Phase::Idle };
        ports.stops.extend((context.flags & EVENTS_ENABLED != 0).then(|| stop.clone()));
        Some(stop)
    };
    let stop = actor.wait("see the end of", &context.name, || Ok(actor.attempt(&context, take_stop)))?;
    set_context(None);
    memory.write(entry, if stop.has_exited { DEFAULT_ENTRY } else { RESUME_ENTRY })?;
    give_stop(thread, &stop, stop_info).map(|_| if stop.has_exited { 0 } else { stop.code as usize })
}

/// Sends the context to the SPE that has the fewest, or lets it go on from `spu_stop`.
fn start(thread: &Thread<'_>, context: &Arc<Context>, registers: [u8; 48], resumes: bool) -> Answer<()> {
    let (actor, chip, mut ports) = (&thread.actor, thread.actor.chip, context.state.lock());
    match ports.phase {
        Phase::Idle => {}
        Phase::Paused if resumes => {
            drop(ports);
            actor.change(context, |ports| {
                ports.arrived.merge(&actor.caller.release());
                ports.phase = Phase::Running;
            });
            return Ok(());
        }
        Phase::Paused => {
            return broken(
                "after spu_stop a context can only go on, with the `entry` that spe_context_run left; or make a new one",
            );
        }
        _ => {
            return broken(format!(
                "two threads run {} at once; give each thread a context of its own",
                context.name
            ));
        }
    }
    let Some(store) = chip.store_of(&mut ports)? else {
        return broken(format!(
            "{} has no program; call spe_program_load before spe_context_run",
            context.name
        ));
    };
    // SPEs take turns even when some are free, since the checker finds no race within one.
    let load = |&spe: &usize| {
        let turn = chip.turns[spe].lock();
        (turn.residents, turn.visits)
    };
    let spe = (0..chip.turns.len()).min_by_key(load).unwrap_or(0);
    (ports.phase, ports.spe) = (Phase::Running, spe);
    drop(ports);
    let job = Job {
        context: context.clone(),
        store,
        registers,
        stamp: actor.caller.release(),
        on_its_way: chip.standstill.expect(),
    };
    let mut turn = chip.turns[spe].lock();
    turn.jobs.push_back(job);
    (turn.residents, turn.visits) = (turn.residents + 1, turn.visits + 1);
    drop(turn);
    actor.caller.wake(&[(spe, 0)]);
    Ok(())
}

fn read_stop(thread: &Thread<'_>, context: &Context, place: usize) -> Answer {
    let stop = context.state.lock().stops.pop_front();
    match stop {
        Some(stop) => give_stop(thread, &stop, place),
        None => thread.actor.poll().and(Err(Refusal::Errno(libc::EAGAIN))),
    }
}

/// Fills in a `spe_stop_info_t`.
fn give_stop(thread: &Thread<'_>, stop: &Stop, place: usize) -> Answer {
    thread.actor.caller.acquire(&stop.stamp);
    let (reason, signal) = if stop.has_exited { (1, 0x2000 | stop.code) } else { (2, stop.code) };
    Ok(thread.actor.chip.memory.write(place, [reason, 0, stop.code, 0, signal << 16 | 2]).map(|()| 0)?)
}
