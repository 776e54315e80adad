//! The start and the end of a coroutine.

use super::room::{
    measure_past_frames, measure_room, report_passed_stack, resume_counting, set_frames, stop_counting,
};
use super::running::Running;
use super::state::{Core, Slot};
use crate::events::Event;
use crate::parts::call_stack;
use crate::parts::local_store::Purpose;
use crate::words::{CallSite, Error, ErrorKind, Party, Result, printable};
use cor_backends::{Priority, Task, TaskOptions};
use std::sync::atomic::Ordering::Relaxed;

/// Host code needs far more stack than SPU code declares. Pages that stay untouched cost nothing.
const HOST_STACK: usize = 512 * 1024;

/// How to start a coroutine with [`Spe::spawn_with`](crate::Spe::spawn_with).
#[derive(Clone, Debug)]
pub struct SpawnOptions {
    name: Option<String>,
    stack_size: usize,
    stack_reserved: bool,
    priority: Priority,
}

impl Default for SpawnOptions {
    fn default() -> Self {
        Self { name: None, stack_size: 4096, stack_reserved: false, priority: Priority::default() }
    }
}

impl SpawnOptions {
    /// No name, 4 KiB of stack and the default priority.
    pub fn new() -> Self {
        Self::default()
    }

    /// What errors and traces call the coroutine.
    #[must_use]
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The bytes of stack to charge to the local store. The coroutine really runs on a guarded host
    /// stack of 512 KiB plus four times this.
    #[must_use]
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.stack_size = bytes;
        self
    }

    /// Does not charge the stack, because it lies in room that the program has [reserved](crate::Spe::reserve) already.
    #[must_use]
    pub fn stack_reserved(mut self) -> Self {
        self.stack_reserved = true;
        self
    }

    /// A ready coroutine runs only when no more urgent one on its SPE is ready.
    #[must_use]
    pub fn priority(mut self, priority: Priority) -> Self {
        self.priority = priority;
        self
    }
}

/// Gives a new coroutine the lowest free slot, which is also the number that the scheduler picks,
/// and calls `spawn` to make it.
pub(crate) fn admit(
    core: &Core,
    options: SpawnOptions,
    site: CallSite,
    spawn: impl FnOnce(TaskOptions) -> std::io::Result<usize>,
) -> Result<usize> {
    let config = &core.chip.config;
    let (number, alive) = {
        let slots = &core.state.borrow().slots;
        let alive = slots.iter().filter(|slot| slot.alive).count();
        (slots.iter().position(|slot| !slot.alive).unwrap_or(slots.len()), alive)
    };
    if number >= config.max_coroutines {
        let message = format!(
            "too many coroutines: an SPE has {}, the first included; start fewer or raise --max-coroutines",
            config.max_coroutines
        );
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let stack = match options.stack_reserved {
        true => None,
        false => Some(core.store.charge(options.stack_size, Purpose::Stack)?),
    };
    let name = options.name.map(|name| format!(" ({})", printable(&name, 100))).unwrap_or_default();
    let label = format!("{}, coroutine {number}{name}", core.name());
    let host_stack = options.stack_size.min(config.local_store).saturating_mul(4).saturating_add(HOST_STACK);
    let task = TaskOptions::new().name(&label).stack_size(host_stack).priority(options.priority);
    let spawned = spawn(task.measure_stack(config.measure_stacks || config.check))
        .map_err(|e| Error::from(e).context("start a coroutine"))?;
    assert_eq!(spawned, number, "the scheduler and the core number coroutines alike");

    let mut state = core.state.borrow_mut();
    let slot = Slot {
        who: Party { core: core.id, coroutine: number, label: label.into(), site, time: 0 },
        found_site: None,
        alive: true,
        wait: None,
        replies: Default::default(),
        pieces: 0,
        arrival: 0,
        stack,
        declared_stack: options.stack_size,
        excess_frames: 0,
        deepest: (0, site),
    };
    match state.slots.get_mut(number) {
        Some(free) => *free = slot,
        None => state.slots.push(slot),
    }
    state.mixed_priorities |= options.priority != Priority::default();
    state.observers.emit(Event::Spawned { alive: alive + 1 });
    drop(state);
    measure_room(core, number, None);
    Ok(number)
}

/// Runs `body` as the whole life of a coroutine. Its error fails the run.
pub(crate) fn live(task: &Task<Core>, body: impl FnOnce(&Running<'_>) -> Result<()>) {
    let running = Running::new(task);
    scopeguard::defer!(end(&running));
    if running.measures {
        resume_counting(&running);
    }
    if let Err(error) = in_own_frame(|| body(&running)) {
        if running.measures {
            stop_counting(&running, None);
        }
        let who = running.party(&running.state()).at(error.site());
        running.core.chip.blame(who.clone(), error.context(who));
    }
}

/// Frames are measured from where `live` stands. Inlined there, the program's variables would not be among them.
#[inline(never)]
fn in_own_frame<T>(body: impl FnOnce() -> T) -> T {
    body()
}

fn end(running: &Running<'_>) {
    let (core, host_stack) = (running.core, running.task.stack_high_water());
    if running.measures {
        stop_counting(running, None);
    }
    // Printing a panic takes much stack, which is not the program's.
    match std::thread::panicking() {
        true => set_frames(running, 0, None),
        false => measure_past_frames(running, host_stack),
    }
    if core.chip.config.portable {
        report_passed_stack(running);
    }
    let state = &mut *running.state();
    let slot = &mut state.slots[running.number];
    (slot.alive, slot.stack) = (false, None);
    state.observers.emit(Event::Ended { host_stack });
    if std::thread::panicking() {
        let who = running.party(state);
        state.unwound = Some(Party { site: call_stack::take_panic_site().unwrap_or(who.site), ..who });
    } else if state.slots.iter().all(|slot| !slot.alive) {
        core.chip.ended[core.id].store(true, Relaxed);
    }
}
