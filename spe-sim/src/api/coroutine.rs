//! Starting a coroutine whose value another can wait for.

use super::spe::Spe;
use crate::core::{Call, Core, SpawnOptions, admit, live};
use crate::parts::local_store::LocalStore;
use crate::words::{Result, Wait};
use cor_backends::Task;
use parking_lot::Mutex;
use std::sync::Arc;

/// A coroutine that can be waited for. Dropping the handle lets it run on.
#[derive(Debug)]
pub struct JoinHandle<T> {
    id: usize,
    label: Arc<str>,
    store: Arc<LocalStore>,
    outcome: Arc<Mutex<Outcome<T>>>,
}

#[derive(Debug)]
struct Outcome<T> {
    value: Option<T>,
    joiner: Option<usize>,
}

pub(super) fn spawn<T: Send + 'static>(
    spe: &Spe<'_>,
    options: SpawnOptions,
    body: impl FnOnce(&Spe<'_>) -> Result<T> + Send + 'static,
) -> Result<JoinHandle<T>> {
    let outcome = Arc::new(Mutex::new(Outcome { value: None, joiner: None }));
    let theirs = outcome.clone();
    let run = move |task: &Task<Core>| {
        live(task, |running| {
            let value = body(&Spe { running })?;
            let mut outcome = theirs.lock();
            outcome.value = Some(value);
            outcome.joiner.inspect(|&joiner| task.wake(joiner));
            Ok(())
        });
    };
    let core = spe.running.core;
    let site = spe.running.party(&spe.running.state()).site;
    let id = admit(core, options, site, |options| Ok(spe.running.task.spawn(options, run)?.id()))?;
    let label = core.state.borrow().slots[id].who.label.clone();
    Ok(JoinHandle { id, label, store: core.store.clone(), outcome })
}

impl<T> JoinHandle<T> {
    /// The coroutine's number on its SPE. A later coroutine may reuse it.
    pub fn id(&self) -> usize {
        self.id
    }

    /// Waits for the coroutine to end and returns its value. If it fails, the whole run stops instead.
    #[track_caller]
    pub fn join(self, spe: &Spe<'_>) -> Result<T> {
        Call::enter(spe.running).leave(self.wait(spe))
    }

    fn wait(self, spe: &Spe<'_>) -> Result<T> {
        let running = spe.running;
        running.core.must_own(&self.store, "a coroutine")?;
        loop {
            let mut outcome = self.outcome.lock();
            if let Some(value) = outcome.value.take() {
                return Ok(value);
            }
            outcome.joiner = Some(running.number);
            drop(outcome);
            running.block(Wait::Join(self.label.clone()))?;
        }
    }
}
