//! Who has each end of a pipe, so that a deadlock can say whom a coroutine waits for.

use spe_sim::service::{Party, WaitNote};
use std::collections::BTreeMap;

/// How many closed ends a core remembers.
const MAX_CLOSED: usize = 4096;
/// How many cores a note names.
const MAX_NAMED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Side {
    Read,
    Write,
}

/// One opening of a pipe.
#[derive(Clone)]
pub(crate) struct PipeEnd {
    /// The pipe's qid path, since a name can pass to another pipe.
    pub pipe: u64,
    pub opener: Party,
    pub reads: bool,
    pub writes: bool,
}

impl PipeEnd {
    fn has(&self, side: Side) -> bool {
        if side == Side::Read { self.reads } else { self.writes }
    }
}

/// One core's dealings with pipes.
#[derive(Clone, Default)]
pub(crate) struct PipeEnds {
    /// By fid.
    open: BTreeMap<u32, PipeEnd>,
    /// Who had opened the latest end to be closed, for each side of each pipe.
    closed: BTreeMap<(u64, Side), Party>,
    has_forgotten: bool,
    /// The pipe that each coroutine is reading or writing now, by the coroutine's number.
    in_use: Vec<Option<(u64, Side)>>,
}

impl PipeEnds {
    pub fn open(&mut self, fid: u32, end: PipeEnd) {
        self.open.insert(fid, end);
    }

    /// Does nothing if `fid` is not on a pipe.
    pub fn close(&mut self, fid: u32) {
        let Some(end) = self.open.remove(&fid) else { return };
        for side in [Side::Read, Side::Write].into_iter().filter(|&side| end.has(side)) {
            self.closed.insert((end.pipe, side), end.opener.clone());
            if self.closed.len() > MAX_CLOSED {
                self.closed.pop_first();
                self.has_forgotten = true;
            }
        }
    }

    pub fn set_in_use(&mut self, coroutine: usize, used: Option<(u64, Side)>) {
        if self.in_use.len() <= coroutine {
            self.in_use.resize(coroutine + 1, None);
        }
        self.in_use[coroutine] = used;
    }

    fn openers(&self, pipe: u64, side: Side) -> impl Iterator<Item = &Party> {
        self.open.values().filter(move |end| end.pipe == pipe && end.has(side)).map(|end| &end.opener)
    }
}

/// A note for each coroutine that waits on a pipe. `cores` has the `spes` and then the PPE, if it runs a program.
pub(crate) fn explain_waits(cores: &[PipeEnds], spes: usize, ended: &[bool]) -> Vec<WaitNote> {
    let run = Run { cores, spes, ended };
    let mut notes = Vec::new();
    for (core, ends) in cores.iter().enumerate() {
        for (coroutine, used) in ends.in_use.iter().enumerate() {
            notes.extend(used.map(|(pipe, side)| run.explain(core, coroutine, pipe, side)));
        }
    }
    notes
}

struct Run<'a> {
    cores: &'a [PipeEnds],
    spes: usize,
    ended: &'a [bool],
}

impl Run<'_> {
    fn explain(&self, core: usize, coroutine: usize, pipe: u64, own: Side) -> WaitNote {
        let (side, verb, purpose) = match own {
            Side::Read => (Side::Write, "write", "writing"),
            Side::Write => (Side::Read, "read", "reading"),
        };
        let holders: Vec<&Party> = self.cores.iter().flat_map(|ends| ends.openers(pipe, side)).collect();
        let former: Vec<&Party> =
            self.cores.iter().filter_map(|ends| ends.closed.get(&(pipe, side))).collect();
        let (text, shown) = if !holders.is_empty() && holders.iter().all(|holder| holder.core() == core) {
            let which = if holders.len() == 1 { "the only" } else { "every" };
            (format!("{} holds {which} {verb} end", self.name(core, core)), holders)
        } else if !holders.is_empty() {
            (format!("the {verb} end is held by {}", self.list(&holders, core)), holders)
        } else if !former.is_empty() {
            (format!("the {verb} end was closed by {}", self.list(&former, core)), former)
        } else {
            let forgotten = self.cores.iter().any(|ends| ends.has_forgotten);
            let opened = if forgotten { "it open" } else { "opened it" };
            (format!("nobody in this run has {opened} for {purpose}{}", self.others_ended(core)), Vec::new())
        };
        let remark = format!("opened it for {purpose}");
        let shown = shown.into_iter().take(MAX_NAMED);
        shown.fold(WaitNote::new(core, coroutine, text), |note, opener| note.with(opener.clone(), &remark))
    }

    /// What a note about a coroutine of `waiter` calls `core`.
    fn name(&self, core: usize, waiter: usize) -> String {
        let name = if core == self.spes { "the PPE".into() } else { format!("SPE {core}") };
        match self.ended[core] {
            _ if core == waiter => name + " itself",
            true => name + " (which has already ended)",
            false => name,
        }
    }

    fn list(&self, parties: &[&Party], waiter: usize) -> String {
        let mut cores: Vec<usize> = parties.iter().map(|party| party.core()).collect();
        cores.dedup();
        let mut names: Vec<String> =
            cores.iter().take(MAX_NAMED).map(|&core| self.name(core, waiter)).collect();
        names.extend((cores.len() > MAX_NAMED).then(|| format!("{} more", cores.len() - MAX_NAMED)));
        match names.split_last() {
            Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
            _ => names.concat(),
        }
    }

    /// Says so if no other core is left to open a pipe.
    fn others_ended(&self, waiter: usize) -> &'static str {
        let mut others = (0..self.cores.len()).filter(|&core| core != waiter);
        match others.all(|core| self.ended[core]) {
            true if self.cores.len() > 1 => ", and every other core has already ended",
            _ => "",
        }
    }
}
