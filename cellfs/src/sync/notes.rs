//! What `include/cellfs_sync.h` tells the emulator. The header does its work through pipes, and these
//! notes let a deadlock be explained.

use super::handle::{FIRST_LINE as PIPES_EXIST, Handle};
use crate::{Result, Spe};

/// In the order of the header's list.
#[derive(Clone, Copy)]
enum Note {
    Opens,
    Misses,
    Arrives,
    Wants,
    Holds,
    Releases,
}

const NOTES: [Note; 6] = [Note::Opens, Note::Misses, Note::Arrives, Note::Wants, Note::Holds, Note::Releases];
/// The header has failed, and the text says why.
const FAILS: i32 = 6;

/// Takes the note with that `number` about the `kind` called `text`. An error is to end the run.
pub(crate) fn take(spe: &Spe<'_>, number: i32, kind: &str, text: &str, size: usize) -> Result<()> {
    if number == FAILS {
        return Err(text.into());
    }
    let note = usize::try_from(number).ok().and_then(|number| NOTES.get(number));
    let note = *note.ok_or("cellfs_sync_note is for cellfs_sync.h alone")?;
    let mut handle = Handle::open(spe, kind, text, |_| Ok(()))?;
    // On a Cell an SPE finds the pipes by trying again and again, which gives no order.
    handle.mfc = handle.mfc.unordered();
    let (meeting, who) = (&handle.meeting, handle.who());
    match note {
        Note::Opens => {
            if std::mem::replace(&mut meeting.attendance.lock().spes[spe.id()].is_spent, true) {
                return Err(meeting.refusal("this SPE has opened it before; open it once, or use a new name"));
            }
            meeting.agree_on(size)?;
            if spe.id() == 0 {
                handle.update(PIPES_EXIST, |line| line[0] = 1)?;
            }
        }
        Note::Misses => {
            meeting.attendance.lock().too_early.push(who);
            handle.perform("open", |waiter| handle.wait_for(waiter, PIPES_EXIST, 1))?;
            meeting.attendance.lock().too_early.retain(|&waiter| waiter != who);
        }
        Note::Arrives => drop(meeting.arrive(who)),
        Note::Wants => meeting.want(who),
        Note::Holds => meeting.hold(who, spe.caller().party()),
        Note::Releases => meeting.release(),
    }
    Ok(())
}
