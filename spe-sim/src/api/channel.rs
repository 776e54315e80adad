//! The port of one SPE, as a coroutine of any core reaches it.

use crate::core::{Call, Running};
use crate::parts::port::Port;
use crate::words::{Error, Result, Wait};

/// One access to a port.
pub(super) struct Channel<'a> {
    running: &'a Running<'a>,
    spe: usize,
    call: Call<'a>,
}

impl<'a> Channel<'a> {
    /// Pays for one access to the port of `spe`.
    #[track_caller]
    pub fn to(running: &'a Running<'a>, spe: usize) -> Result<Self> {
        let (call, spes) = (Call::enter(running), running.core.chip.config.spes);
        if spe >= spes {
            return call.leave(Err(Error::rule(format!(
                "there is no SPE {spe}: this machine's are 0 to {}",
                spes - 1
            ))));
        }
        running.access_channel();
        Ok(Self { running, spe, call })
    }

    pub fn look<T>(self, look: impl FnOnce(&Port) -> T) -> Result<T> {
        Ok(look(&self.running.core.chip.ports[self.spe].lock()))
    }

    /// Waits until `attempt` succeeds, then wakes all who wait for the port. If it must wait, it "waits
    /// to `what`", and only core `peer` can help, or else any.
    pub fn change<T>(
        self,
        what: &'static str,
        peer: Option<usize>,
        mut attempt: impl FnMut(&mut Port) -> Option<T>,
    ) -> Result<T> {
        let Self { running, spe, call } = self;
        let (wait, mut began) = (Wait::Port { what, spe, peer }, None);
        loop {
            let mut port = running.core.chip.ports[spe].lock();
            if let Some(result) = attempt(&mut port) {
                let waiters = std::mem::take(&mut port.waiters);
                drop(port);
                began.inspect(|&began| running.emit_wait(&wait, began));
                running.wake(&waiters);
                return Ok(result);
            }
            port.waiters.push((running.core.id, running.number));
            drop(port);
            began.get_or_insert_with(|| running.now(&running.state()));
            if let Err(error) = running.block(wait.clone()) {
                return call.leave(Err(error));
            }
        }
    }
}
