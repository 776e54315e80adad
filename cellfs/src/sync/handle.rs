//! What they are all made of: a line of main memory that is changed in one step, and waited for.

use crate::meetings::{CoroutineId, Meeting};
use crate::{Mfc, Result, Spe};
use bytemuck::cast;
use spe_sim::service::{CallSite, Caller, Waiter};
use std::fmt;
use std::sync::Arc;

/// The offsets of the two lines that each has. Who reads a line comes after all who stored it, so
/// numbers that should give different order lie in different lines.
pub(super) const FIRST_LINE: u64 = 0;
pub(super) const SECOND_LINE: u64 = 128;

pub(super) type Line = [u64; 16];

/// One coroutine's way to a [`Meeting`].
pub(super) struct Handle<'spe> {
    pub spe: spe_sim::Spe<'spe>,
    pub mfc: Mfc<'spe>,
    pub meeting: Arc<Meeting>,
}

impl<'spe> Handle<'spe> {
    /// `check` sees whether it may be opened so.
    #[track_caller]
    pub fn open(
        spe: &Spe<'spe>,
        kind: &str,
        name: &str,
        check: impl FnOnce(&Meeting) -> Result<()>,
    ) -> Result<Self> {
        let call = spe.caller().enter(CallSite::caller());
        let meeting = spe.library.meetings.find(kind, name);
        let meeting = call.leave(meeting.and_then(|meeting| check(&meeting).map(|()| meeting)))?;
        Ok(Self { spe: **spe, mfc: spe.mfc(), meeting })
    }

    pub fn caller(&self) -> Caller<'spe> {
        Caller::from(&self.spe)
    }

    pub fn who(&self) -> CoroutineId {
        (self.spe.id(), self.spe.coroutine())
    }

    /// Runs `act`, which the timeline and a deadlock call `operation`, at the line of the program.
    #[track_caller]
    pub fn perform<T>(
        &self,
        operation: &'static str,
        act: impl FnOnce(&Waiter<'_>) -> Result<T>,
    ) -> Result<T> {
        let call = self.caller().enter(CallSite::caller());
        let result = act(&self.caller().begin_wait(operation, &self.meeting.label));
        call.leave(result)
    }

    /// Applies `change` to a line in one step, and returns the line as it was.
    pub fn update(&self, offset: u64, change: impl Fn(&mut Line)) -> Result<Line> {
        loop {
            let before: Line = cast(self.mfc.reserve_line(&self.meeting.memory, offset)?);
            let mut after = before;
            change(&mut after);
            // The store fails if another SPE has stored the line since, and then we start again. Storing an
            // unchanged line would only make the others fail, and a loop that did so could starve them.
            if after == before || self.mfc.store_line(&self.meeting.memory, offset, &cast(after))? {
                return Ok(before);
            }
        }
    }

    /// Waits until the first word of a line is `wanted`, and returns the line.
    pub fn wait_for(&self, waiter: &Waiter<'_>, offset: u64, wanted: u64) -> Result<Line> {
        loop {
            let line: Line = cast(self.mfc.reserve_line(&self.meeting.memory, offset)?);
            if line[0] == wanted {
                return Ok(line);
            }
            waiter.wait_for_lost_reservation()?;
        }
    }
}

impl fmt::Debug for Handle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.meeting.label.fmt(f)
    }
}
