//! What a coroutine can do on its SPE.

use super::coroutine::{self, JoinHandle};
use super::mailbox::Mailboxes;
use super::mfc::Mfc;
use super::room::take_room;
use crate::core::{Call, Running, SpawnOptions};
use crate::parts::local_store::{LocalBuffer, Purpose, Reservation};
use crate::words::Result;
use bytemuck::Pod;

/// An SPE, as the running coroutine sees it.
///
/// Each coroutine is lent its own, which cannot leave it:
///
/// ```compile_fail
/// # use spe_sim::{Config, Simulator};
/// Simulator::new(Config::default()).unwrap().run(|spe| {
///     std::thread::scope(|scope| drop(scope.spawn(|| spe.yield_now())));
///     Ok(())
/// });
/// ```
#[derive(Clone, Copy)]
pub struct Spe<'a> {
    pub(crate) running: &'a Running<'a>,
}

impl<'a> Spe<'a> {
    /// This SPE's index, from 0.
    pub fn id(&self) -> usize {
        self.running.core.id
    }

    /// How many SPEs the machine has.
    pub fn count(&self) -> usize {
        self.running.core.chip.config.spes
    }

    /// The running coroutine's number. The first is 0.
    pub fn coroutine(&self) -> usize {
        self.running.number
    }

    /// Starts a coroutine with the default [`SpawnOptions`].
    ///
    /// It takes the lowest free number, and does not run until this one suspends. If it returns an
    /// error or panics, the whole run stops.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        &self,
        body: impl FnOnce(&Spe<'_>) -> Result<T> + Send + 'static,
    ) -> Result<JoinHandle<T>> {
        self.spawn_with(SpawnOptions::new(), body)
    }

    /// Starts a coroutine with a name, stack size or priority.
    #[track_caller]
    pub fn spawn_with<T: Send + 'static>(
        &self,
        options: SpawnOptions,
        body: impl FnOnce(&Spe<'_>) -> Result<T> + Send + 'static,
    ) -> Result<JoinHandle<T>> {
        Call::enter(self.running).leave(coroutine::spawn(self, options, body))
    }

    /// Lets the other ready coroutines of this SPE have a turn, except less urgent ones.
    #[track_caller]
    pub fn yield_now(&self) {
        let _call = Call::enter(self.running);
        self.running.yield_now();
    }

    /// Allocates `count` zeroed elements in the local store.
    #[track_caller]
    pub fn alloc<T: Pod>(&self, count: usize) -> Result<LocalBuffer<T>> {
        take_room(self.running, || LocalBuffer::zeroed(&self.running.core.store, count))
    }

    /// Charges the local store for `bytes` that live elsewhere on the host, such as code or statics.
    #[track_caller]
    pub fn reserve(&self, bytes: usize) -> Result<Reservation> {
        take_room(self.running, || self.running.core.store.charge(bytes, Purpose::Statics))
    }

    /// How many bytes of the local store are free.
    pub fn local_store_free(&self) -> usize {
        self.running.core.store.free()
    }

    /// Declares that the work just done would take `count` cycles on an SPU.
    ///
    /// Under the timed driver, computation costs what the program declares and nothing more. A program
    /// that declares nothing gets only a lower bound; one that computes nothing can declare 0.
    pub fn cycles(&self, count: u64) {
        self.compute(count as f64);
    }

    /// Declares `count` single-precision operations done by a tuned SIMD kernel.
    pub fn flops(&self, count: u64) {
        self.compute(count as f64 / self.running.core.chip.config.model.flops_per_cycle);
    }

    fn compute(&self, cycles: f64) {
        let core = self.running.core;
        let clock = &mut core.state.borrow_mut().clock;
        clock.declared = true;
        clock.spend_computing(core.chip.config.model.cycles(cycles));
    }

    /// The memory flow controller, for transfers by hand.
    pub fn mfc(&self) -> Mfc<'a> {
        Mfc { running: self.running, orders: true }
    }

    /// This SPE's mailboxes and signal registers.
    pub fn mailboxes(&self) -> Mailboxes<'a> {
        Mailboxes { running: self.running }
    }
}
