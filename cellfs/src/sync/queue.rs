//! The work queue: a counter of the items that have been taken.

use super::handle::{FIRST_LINE, Handle};
use crate::{Result, Spe};

/// Hands out each of the numbers `0..items` once, to whoever asks next.
///
/// It gives no order: to the checker, two items that touch the same bytes race, as they would under
/// another schedule. A name's queue never fills again, so give each round of work its own.
#[derive(Debug)]
pub struct WorkQueue<'spe> {
    handle: Handle<'spe>,
    items: usize,
}

impl<'spe> WorkQueue<'spe> {
    /// The queue called `name`. All who open it must give the same count of `items`.
    #[track_caller]
    pub fn open(spe: &Spe<'spe>, name: &str, items: usize) -> Result<Self> {
        let mut handle = Handle::open(spe, "queue", name, |meeting| {
            if spe.coroutine() == 0 && meeting.attendance.lock().spes[spe.id()].is_spent {
                return Err(meeting
                    .refusal("this coroutine has emptied it already; give each round's queue a new name"));
            }
            meeting.agree_on(items)
        })?;
        handle.mfc = handle.mfc.unordered();
        Ok(Self { handle, items })
    }

    /// A number that nobody else gets, or `None` if none is left. Others may still be working on theirs.
    #[track_caller]
    pub fn take(&self) -> Result<Option<usize>> {
        let Self { handle, items } = self;
        let taken = handle.perform("take from", |_| handle.update(FIRST_LINE, |line| line[0] += 1))?[0];
        let item = usize::try_from(taken).ok().filter(|item| item < items);
        // Only the first coroutine's number never passes to another.
        if let (None, (spe, 0)) = (item, handle.who()) {
            handle.meeting.attendance.lock().spes[spe].is_spent = true;
        }
        Ok(item)
    }
}
