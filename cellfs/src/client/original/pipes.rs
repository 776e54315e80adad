//! Who has created each pipe, and why its reader got no bytes.

use super::fault;
use crate::client::path::Path;
use crate::protocol::devices::DeviceKind;
use parking_lot::Mutex;
use spe_sim::service::{Caller, Party, Stamp};
use std::collections::{BTreeSet, HashMap};

/// By name.
#[derive(Default)]
pub(super) struct Pipes(Mutex<HashMap<String, Pipe>>);

#[derive(Default)]
struct Pipe {
    /// The first to create it in this run, with a stamp once that call has returned.
    creator: Option<(Party, Option<Stamp>)>,
    /// The cores that have had it open, and so know that it exists.
    known_to: BTreeSet<usize>,
    has_had_writer: bool,
    unread_empty_writes: usize,
}

impl Pipes {
    fn with<T>(&self, name: &str, act: impl FnOnce(&mut Pipe) -> T) -> T {
        act(self.0.lock().entry(name.to_owned()).or_default())
    }

    /// Runs `create`, and reports it if another coroutine may be creating the same pipe at that moment.
    pub fn create<T>(&self, caller: Caller<'_>, path: &Path, create: impl FnOnce() -> T) -> T {
        let (name, party) = (&path.names[path.names.len() - 1], caller.party());
        let is_first = self.with(name, |pipe| {
            let Some((rival, stamp)) = &pipe.creator else {
                pipe.creator = Some((party, None));
                return true;
            };
            let is_after = stamp.as_ref().is_some_and(|stamp| caller.comes_after(stamp));
            if !is_after && !pipe.known_to.contains(&party.core()) {
                let deed = format!(
                    "and {rival} both create {}, and nothing orders them. Under the original CellFS they race, \
                     and the two ends may not get the same pipe",
                    path.text
                );
                let cure = "let one end create the pipe, and the other try to open it until that succeeds";
                caller.reporter().report(fault(caller, deed, cure).by(rival.clone()).on(path.text.clone(), 0..0));
            }
            false
        });
        let created = create();
        if is_first {
            self.with(name, |pipe| {
                pipe.creator.iter_mut().for_each(|(_, stamp)| *stamp = Some(caller.release()))
            });
        }
        created
    }

    pub fn forget(&self, path: &Path) {
        if let (DeviceKind::Pipes, [_, name]) = (path.device.kind, &*path.names) {
            self.with(name, |pipe| (pipe.creator, pipe.known_to) = Default::default());
        }
    }

    pub fn note_opening(&self, caller: Caller<'_>, name: &str, writes: bool) {
        self.with(name, |pipe| {
            pipe.known_to.insert(caller.party().core());
            pipe.has_had_writer |= writes;
        });
    }

    pub fn note_empty_write(&self, name: &str) {
        self.with(name, |pipe| pipe.unread_empty_writes += 1);
    }

    /// Accounts for a read that gave no bytes. What a 9P client did to end the pipe cannot be told from here.
    pub fn ended_by_closing(&self, name: &str) -> bool {
        self.with(name, |pipe| match pipe.unread_empty_writes.checked_sub(1) {
            Some(left) => {
                pipe.unread_empty_writes = left;
                false
            }
            None => pipe.has_had_writer,
        })
    }
}
