//! Starting, ending and joining the coroutines of a core.

use crate::core::{Core, Slot, Wait};
use crate::link::Link;
use crate::{Error, ErrorKind, Priority, Result, Spe};
use cor_backends::{Task, TaskOptions};
use parking_lot::Mutex;
use std::sync::Arc;

/// Host code needs far more stack than SPU code declares. Pages that stay untouched cost nothing.
const HOST_STACK: usize = 512 * 1024;

/// How to start a coroutine with [`Spe::spawn_with`].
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

    /// Does not charge the stack, because it lies in room that the program has reserved already.
    #[doc(hidden)]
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
        false => Some(core.store.charge(options.stack_size, "a coroutine's stack")?),
    };
    let name = options.name.map(|name| format!(" ({})", printable(&name))).unwrap_or_default();
    let label = format!("{}, coroutine {number}{name}", core.name());
    let host_stack = options.stack_size.min(config.local_store).saturating_mul(4).saturating_add(HOST_STACK);
    let task = TaskOptions::new().name(&label).stack_size(host_stack).priority(options.priority);
    let spawned = spawn(task.measure_stack(true)).map_err(|e| Error::from(e).context("start a coroutine"))?;
    assert_eq!(spawned, number, "the scheduler and the core number coroutines alike");

    let state = &mut *core.state.borrow_mut();
    let slot = Slot {
        label: label.into(),
        alive: true,
        wait: None,
        replies: Default::default(),
        pieces: 0,
        arrival: 0,
        flight: None,
        stack,
    };
    match state.slots.get_mut(number) {
        Some(free) => *free = slot,
        None => state.slots.push(slot),
    }
    state.mixed_priorities |= options.priority != Priority::default();
    state.report.coroutines_peak = state.report.coroutines_peak.max(alive + 1);
    Ok(number)
}

/// Keeps a name from moving the cursor or forging a line when it is printed.
fn printable(name: &str) -> String {
    name.chars().take(100).map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

/// Runs `body` as the whole life of a coroutine. Its error fails the run.
pub(crate) fn live(task: &Task<Core>, body: impl FnOnce(Link<'_>) -> Result<()>) {
    struct FreeSlot<'a>(&'a Task<Core>);

    impl Drop for FreeSlot<'_> {
        fn drop(&mut self) {
            let state = &mut *self.0.shared().state.borrow_mut();
            let slot = &mut state.slots[self.0.id()];
            slot.alive = false;
            slot.stack = None;
            state.report.stack_peak = state.report.stack_peak.max(self.0.stack_high_water());
            if std::thread::panicking() {
                state.unwound = Some(slot.label.clone());
            }
        }
    }

    let link = Link::new(task);
    let _free_slot = FreeSlot(task);
    link.mark_running();
    if let Err(error) = body(link) {
        link.core().chip.fail(error.context(link.label()));
    }
}

/// A coroutine that can be waited for. Dropping the handle lets it run on.
#[derive(Debug)]
pub struct JoinHandle<T> {
    id: usize,
    label: Arc<str>,
    store: Arc<crate::local_store::LocalStore>,
    outcome: Arc<Mutex<Outcome<T>>>,
}

#[derive(Debug)]
struct Outcome<T> {
    value: Option<T>,
    joiner: Option<usize>,
}

pub(crate) fn spawn<T: Send + 'static>(
    link: Link<'_>,
    options: SpawnOptions,
    body: impl FnOnce(&Spe<'_>) -> Result<T> + Send + 'static,
) -> Result<JoinHandle<T>> {
    let outcome = Arc::new(Mutex::new(Outcome { value: None, joiner: None }));
    let theirs = outcome.clone();
    let run = move |task: &Task<Core>| {
        live(task, |link| {
            let value = body(&Spe::new(link))?;
            let mut outcome = theirs.lock();
            outcome.value = Some(value);
            outcome.joiner.inspect(|&joiner| task.wake(joiner));
            Ok(())
        });
    };
    let core = link.core();
    let id = admit(core, options, |options| Ok(link.task().spawn(options, run)?.id()))?;
    let label = core.state.borrow().slots[id].label.clone();
    Ok(JoinHandle { id, label, store: core.store.clone(), outcome })
}

impl<T> JoinHandle<T> {
    /// The coroutine's number on its SPE. A later coroutine may reuse it.
    pub fn id(&self) -> usize {
        self.id
    }

    /// Waits for the coroutine to end and returns its value. If it fails, the whole run stops instead.
    pub fn join(self, spe: &Spe<'_>) -> Result<T> {
        let link = spe.link();
        link.core().must_own(&self.store, "a coroutine")?;
        loop {
            let mut outcome = self.outcome.lock();
            if let Some(value) = outcome.value.take() {
                return Ok(value);
            }
            outcome.joiner = Some(link.coroutine());
            drop(outcome);
            link.block(Wait::Join(self.label.clone()))?;
        }
    }
}
