//! A context on an SPE: its turn there, its room in the local store, and its waits.

use crate::c::monitor::Watch;
use crate::c::sdk::abi::{Answer, Refusal, broken};
use crate::c::sdk::chip::{Actor, Context, Phase, Ports, Stop, Turn};
use crate::c::sdk::memory::Store;
use crate::{Reservation, Result};
use parking_lot::MutexGuard;
use spe_sim::Spe;
use spe_sim::service::CallSite;
use std::cell::RefCell;
use std::sync::Arc;

pub struct Seat<'a> {
    spe: &'a Spe<'a>,
    pub actor: &'a Actor<'a>,
    pub watch: &'a Watch<'a>,
    pub context: &'a Arc<Context>,
    pub store: &'a Arc<Store>,
    /// The room for its static data, while it has the SPE.
    room: RefCell<Option<Reservation>>,
    /// Counts the times that it has had to give the SPE up.
    pub absences: std::cell::Cell<u32>,
}

impl<'a> Seat<'a> {
    pub fn new(
        spe: &'a Spe<'a>,
        actor: &'a Actor<'a>,
        watch: &'a Watch<'a>,
        context: &'a Arc<Context>,
        store: &'a Arc<Store>,
    ) -> Self {
        Self { spe, actor, watch, context, store, room: RefCell::default(), absences: 0.into() }
    }

    fn turn(&self) -> MutexGuard<'_, Turn> {
        self.actor.chip.turns[self.spe.id()].lock()
    }

    /// Waits until it has the SPE.
    pub fn take(&self) -> Answer<()> {
        if self.room.borrow().is_some() {
            return Ok(());
        }
        let (actor, mut holder) = (self.actor, self.turn().ask(&self.actor.sleeper));
        actor.caller.wake(&holder.rouse());
        actor.wait("have", &"its turn on the SPE".into(), || {
            Ok(self.turn().is_held_by(&actor.sleeper).then_some(()))
        })?;
        *self.room.borrow_mut() = Some(self.spe.reserve(self.store.instance.image().static_size())?);
        Ok(())
    }

    /// As when Linux saves a context, its transfers end first.
    fn give_up(&self) -> Result<()> {
        if self.room.borrow().is_some() {
            self.actor.caller.mfc().wait_all(u32::MAX)?;
            self.watch.vacate();
            self.room.take();
        }
        let mut next = self.turn().leave(&self.actor.sleeper);
        self.actor.caller.wake(&next.rouse());
        Ok(())
    }

    fn give_up_if_wanted(&self) -> Result<bool> {
        let is_wanted = self.room.borrow().is_some() && self.turn().is_wanted();
        if is_wanted {
            self.absences.set(self.absences.get() + 1);
            self.give_up()?;
        }
        Ok(is_wanted)
    }

    /// It is polling, so another context may as well have a turn.
    pub fn offer(&self) -> Answer<()> {
        self.give_up_if_wanted()?;
        self.take()
    }

    pub fn leave(&self) -> Result<()> {
        self.give_up()?;
        self.turn().residents -= 1;
        Ok(())
    }

    /// Waits until `change` works on its context, and lets others have the SPE meanwhile.
    pub fn wait<T>(
        &self,
        operation: &'static str,
        subject: &'static str,
        mut change: impl FnMut(&mut Ports) -> Option<T>,
    ) -> Answer<T> {
        self.actor.caller.synchronize(0.0);
        if let Some(value) = self.actor.attempt(self.context, &mut change) {
            return Ok(value);
        }
        let value = self.actor.wait(operation, &subject.into(), || {
            loop {
                let value = self.actor.attempt(self.context, &mut change);
                if value.is_some() || !self.give_up_if_wanted()? {
                    return Ok(value);
                }
            }
        })?;
        self.take().map(|()| value)
    }

    /// `spu_stop`: returns when the PPE runs the context again. The codes from 0x2000 on stand for an exit.
    pub fn pause(&self, code: i32) -> Answer<()> {
        self.actor.caller.mfc().wait_all(u32::MAX)?;
        let (has_exited, stamp) = (code & !0xff == 0x2000, self.actor.caller.release());
        let stop = Stop { has_exited, code: if has_exited { code & 0xff } else { code }, stamp };
        self.actor.change(self.context, |ports| ports.phase = Phase::Stopped(stop));
        self.wait("be run again after", "spu_stop", |ports| {
            matches!(ports.phase, Phase::Running).then_some(())
        })
    }

    /// The checker cannot see the program read a flag in its own store, so it is taken to have read them all.
    #[inline]
    pub fn learn_of_flags(&self) {
        let caller = self.actor.caller;
        if caller.is_checked() {
            let ports = &mut *self.context.state.lock();
            caller.acquire(&ports.arrived);
            if ports.window.is_some() {
                ports.finished = caller.release();
            }
        }
    }

    pub fn load(&self, address: usize, buffer: &mut [u8]) -> Answer<()> {
        let bytes = address..address.saturating_add(buffer.len());
        self.store
            .with_bytes(&bytes, false, |bytes| buffer.copy_from_slice(bytes))
            .map_or_else(|| outside(address), Ok)
    }

    pub fn store_bytes(&self, address: usize, data: &[u8]) -> Answer<()> {
        let bytes = address..address.saturating_add(data.len());
        self.store
            .with_bytes(&bytes, true, |bytes| bytes.copy_from_slice(data))
            .map_or_else(|| outside(address), Ok)
    }

    pub fn allocate(&self, site: CallSite, size: usize, alignment: usize, wants_zeros: bool) -> Answer {
        let Some((start, used)) = self.store.heap.lock().allocate(size, alignment) else {
            // The slot has far more room than a local store, so the run is told what was asked for.
            self.actor.caller.reporter().set_heap(size.min(u32::MAX as usize), site);
            self.watch.vacate();
            return Err(Refusal::Null(libc::ENOMEM));
        };
        self.store
            .with_bytes(&(start..start + if wants_zeros { used } else { 0 }), true, |bytes| bytes.fill(0));
        Ok(start)
    }
}

fn outside(address: usize) -> Answer<()> {
    broken(format!("the address {address:#x} is not in this SPE's local store"))
}
