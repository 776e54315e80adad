//! Advice on how a program uses its transfers, by the line that issues them.

use spe_sim::service::{CallSite, Caller};
use std::collections::HashMap;

const LINE: usize = 128;
/// This many transfers of less than a line, from one place in one context, are worth a word.
const MANY: usize = 250;
/// This many gets in a row show a pattern.
const PATTERN: u32 = 4;
/// A wait that comes within this many seconds of a get has overlapped nothing with it.
const AT_ONCE: f64 = 50e-9;

/// The latest gets from one place.
#[derive(Default)]
struct Gets {
    buffers: [usize; 2],
    tag: u32,
    /// How many in a row have taken two buffers in turn, under one tag, and been waited for at once.
    spoilt: u32,
}

#[derive(Default)]
pub struct Habits {
    tiny: HashMap<CallSite, usize>,
    gets: HashMap<CallSite, Gets>,
    /// The get that takes turns with another buffer: where and when it was issued.
    prefetch: Option<(CallSite, f64)>,
    /// The latest put under each tag that has not been waited for.
    unawaited: [Option<CallSite>; 32],
}

impl Habits {
    #[inline]
    pub fn note_transfer(
        &mut self,
        caller: Caller<'_>,
        site: CallSite,
        is_get: bool,
        buffer: usize,
        size: usize,
        tag: u32,
    ) {
        if size < LINE {
            let count = self.tiny.entry(site).or_default();
            *count += 1;
            if *count == MANY {
                let advice = format!(
                    "very many transfers move only {size} bytes, but memory moves {LINE} at a time; use fewer, larger blocks"
                );
                caller.reporter().advise(advice, site);
            }
        } else if !is_get {
            self.unawaited[tag as usize] = Some(site);
        } else if caller.model().is_some() {
            let gets = self.gets.entry(site).or_default();
            let takes_turns = gets.tag == tag && gets.buffers[0] == buffer && gets.buffers[1] != buffer;
            (gets.buffers, gets.tag, gets.spoilt) =
                ([gets.buffers[1], buffer], tag, if takes_turns { gets.spoilt } else { 0 });
            self.prefetch = takes_turns.then(|| (site, caller.now()));
        }
    }

    /// The program begins to wait for all the tags of `mask`.
    #[inline]
    pub fn note_wait(&mut self, caller: Caller<'_>, mask: u32) {
        let Some((site, issued)) = self.prefetch.take() else { return };
        let Some(gets) = self.gets.get_mut(&site) else { return };
        gets.spoilt =
            if mask & 1 << gets.tag != 0 && caller.now() - issued < AT_ONCE { gets.spoilt + 1 } else { 0 };
        if gets.spoilt == PATTERN {
            let advice = "two buffers take turns under one tag, so the wait for one is a wait for both and nothing overlaps; \
                          give each buffer its own tag";
            caller.reporter().advise(advice, site);
        }
    }

    #[inline]
    pub fn note_complete(&mut self, mut mask: u32) {
        while mask != 0 {
            self.unawaited[mask.trailing_zeros() as usize] = None;
            mask &= mask - 1;
        }
    }

    /// A put that the program has not waited for.
    pub fn unawaited_put(&self) -> Option<CallSite> {
        self.unawaited.iter().flatten().next().copied()
    }

    /// A fenced flag or signal shows others that the earlier puts of its tag are over.
    pub fn note_fence(&mut self, tag: u32) {
        self.note_complete(1 << tag);
    }
}
