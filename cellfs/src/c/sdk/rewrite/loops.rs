//! Loops that wait for another core without calling anything. Each must let that core, and time, move on.

use crate::c::source::tokens::{Edit, Tokens};
use std::collections::HashSet;
use std::ops::Range;

/// A loop that only waits is short.
const MAX_WAIT_TOKENS: usize = 80;

/// Calls that change nothing for as long as they fail.
const POLLS: [&[u8]; 14] = [
    b"spe_in_mbox_status",
    b"spe_in_mbox_write",
    b"spe_out_mbox_status",
    b"spe_out_mbox_read",
    b"spe_out_intr_mbox_status",
    b"spe_out_intr_mbox_read",
    b"cellfs_count_channel",
    b"cellfs_read_register",
    b"cellfs_fence",
    b"sched_yield",
    b"pthread_yield",
    b"usleep",
    b"nanosleep",
    b"sleep",
];

const NOT_CALLS: [&[u8]; 9] = [
    b"if",
    b"for",
    b"sizeof",
    b"asm",
    b"__asm__",
    b"volatile",
    b"__volatile__",
    b"__extension__",
    b"__builtin_expect",
];

/// A loop that does not count its way to an end, as `for (…; …; i++)` does.
struct Loop {
    /// Where an expression can go that is evaluated in every turn, and what must follow it.
    slot: (usize, &'static str),
    condition: Range<usize>,
    body: Range<usize>,
}

/// The variables that a loop changes.
#[derive(Default)]
struct Changes<'a> {
    /// Each turn builds on their last values.
    advanced: HashSet<&'a [u8]>,
    /// Each turn sets these to a constant.
    reset: HashSet<&'a [u8]>,
    /// No turn depends on what the one before has left.
    repeats: bool,
}

fn loops(tokens: &Tokens<'_>) -> Vec<Loop> {
    let find = |at: usize| {
        let (open, close) = (at + 1, tokens.partner(at + 1));
        let following = close + 1..statement_end(tokens, close + 1);
        let found = match tokens.word(at) {
            b"while" if tokens.word(open + 1) == b"0" || declares(tokens, open + 1) => return None,
            b"while" => Loop {
                slot: (open + 1, ", "),
                condition: tokens.inside(open),
                body: body_of_do(tokens, at).unwrap_or(following),
            },
            _ => {
                let ends: Vec<usize> =
                    tokens.outermost(tokens.inside(open)).filter(|&at| tokens.word(at) == b";").collect();
                let &[first, second] = &ends[..] else { return None };
                let (condition, step) = (first + 1..second, second + 1..close);
                let is_tested = |at: usize| {
                    tokens.is_name(at) && condition.clone().any(|test| tokens.word(test) == tokens.word(at))
                };
                if step.clone().any(is_tested) {
                    return None;
                }
                Loop {
                    slot: (step.start, if step.is_empty() { "" } else { ", " }),
                    condition,
                    body: step.start..following.end,
                }
            }
        };
        (!tokens.is_in_system_header(at)).then_some(found)
    };
    let is_loop = |&at: &usize| matches!(tokens.word(at), b"while" | b"for") && tokens.word(at + 1) == b"(";
    tokens.all().filter(is_loop).filter_map(find).collect()
}

/// Whether a condition of C++ declares a variable, as in `while (Node *node = next())`.
fn declares(tokens: &Tokens<'_>, start: usize) -> bool {
    let name = start + 1 + usize::from(tokens.word(start + 1) == b"*");
    tokens.is_name(start) && tokens.is_name(name) && tokens.word(name + 1) == b"="
}

fn statement_end(tokens: &Tokens<'_>, start: usize) -> usize {
    let mut rest = tokens.outermost(start..tokens.all().end);
    rest.find(|&at| matches!(tokens.word(at), b";" | b"{" | b"}")).map_or(start, |last| tokens.after(last))
}

fn body_of_do(tokens: &Tokens<'_>, keyword: usize) -> Option<Range<usize>> {
    let last = keyword.checked_sub(1)?;
    let start = match tokens.word(last) {
        b"}" => tokens.partner(last).checked_sub(1)?,
        _ => (0..last).rfind(|&at| matches!(tokens.word(at), b"do" | b";" | b"{" | b"}"))?,
    };
    (tokens.word(start) == b"do").then_some(start + 1..keyword)
}

/// The PPE's threads are coroutines. Its computing is not costed, so every such loop can count its turns.
pub fn share_the_ppe(tokens: &Tokens<'_>) -> Vec<Edit> {
    let count = "(void)(--cellfs_turns_left < 0 && (cellfs_turns_left = cellfs_spin()))";
    let edits = |found: Loop| found.as_pure_wait(tokens).unwrap_or_else(|| vec![found.with(tokens, count)]);
    loops(tokens).into_iter().flat_map(edits).collect()
}

/// An SPU's computing is costed, so only a loop that cannot end by itself gets a call.
pub fn mark_waits(tokens: &Tokens<'_>) -> Vec<Edit> {
    let volatile = volatile_names(tokens);
    let edits = |found: Loop| {
        let spin = || found.may_wait(tokens, &volatile).then(|| vec![found.with(tokens, "cellfs_spin()")]);
        found.as_pure_wait(tokens).or_else(spin)
    };
    loops(tokens).into_iter().filter_map(edits).flatten().collect()
}

fn volatile_names<'a>(tokens: &Tokens<'a>) -> HashSet<&'a [u8]> {
    let mut names = HashSet::new();
    for keyword in
        tokens.all().filter(|&at| tokens.word(at) == b"volatile" && !tokens.is_in_system_header(at))
    {
        let rest = tokens.outermost(keyword + 1..tokens.all().end);
        let rest = rest.take_while(|&at| !matches!(tokens.word(at), b";" | b")" | b"="));
        let ends_name =
            |at: usize| matches!(tokens.word(at), b";" | b"," | b"=" | b"[" | b")" | b"__attribute__");
        names.extend(rest.filter(|&at| tokens.is_name(at) && ends_name(at + 1)).map(|at| tokens.word(at)));
    }
    names
}

impl Loop {
    fn all(&self) -> impl Iterator<Item = usize> + Clone {
        self.condition.clone().chain(self.body.clone())
    }

    fn with(&self, tokens: &Tokens<'_>, expression: &str) -> Edit {
        tokens.insert(self.slot.0, format!("{expression}{}", self.slot.1))
    }

    /// Marks a loop that is sure to go on until somebody else acts, so that a deadlock can be told.
    fn as_pure_wait(&self, tokens: &Tokens<'_>) -> Option<Vec<Edit>> {
        let has_exit = self.all().any(|at| matches!(tokens.word(at), b"break" | b"return" | b"goto"));
        let (Range { start, end }, otherwise) =
            (self.condition.clone(), if self.condition.is_empty() { "1" } else { "" });
        (self.changes(tokens, &POLLS)?.repeats && !has_exit).then(|| {
            vec![
                tokens.insert(start, format!("cellfs_wait(!!({otherwise}")),
                tokens.insert(end.max(start), "))"),
            ]
        })
    }

    /// Whether it may be waiting for a variable that another core changes.
    fn may_wait(&self, tokens: &Tokens<'_>, volatile: &HashSet<&[u8]>) -> bool {
        let Some(Changes { advanced, reset, repeats }) = self.changes(tokens, &[]) else { return false };
        let tests = self.all().filter(|&at| tokens.word(at) == b"if").flat_map(|at| tokens.inside(at + 1));
        let mut tested = self.condition.clone().chain(tests).map(|at| tokens.word(at));
        repeats
            || self.all().any(|at| volatile.contains(tokens.word(at)))
                && !tested.any(|name| advanced.contains(name) && !reset.contains(name))
    }

    /// `None` if it is long, calls anything but `harmless` functions, or stores through a pointer or an index.
    fn changes<'a>(&self, tokens: &Tokens<'a>, harmless: &[&[u8]]) -> Option<Changes<'a>> {
        let is_call = |at: usize| {
            let word = tokens.word(at);
            tokens.is_name(at)
                && tokens.word(at + 1) == b"("
                && !NOT_CALLS.contains(&word)
                && !harmless.contains(&word)
        };
        if self.all().count() > MAX_WAIT_TOKENS || self.all().any(is_call) {
            return None;
        }
        let shifts =
            |at: usize| matches!((tokens.word_before(at), tokens.word(at)), (b"<", b"<=") | (b">", b">="));
        let (mut changes, mut assigned, mut read) = (Changes::default(), HashSet::new(), HashSet::new());
        for at in self.all().filter(|&at| matches!(tokens.word(at), b"=" | b"++" | b"--") || shifts(at)) {
            let is_prefix = tokens.word(at) != b"=" && !shifts(at) && tokens.is_name(at + 1);
            let target = if is_prefix {
                at + 1
            } else {
                (at.saturating_sub(2)..at).rfind(|&name| tokens.is_name(name))?
            };
            let (name, value) = (tokens.word(target), tokens.expression(at + 1));
            let is_plain = tokens.word(at) == b"=" && target + 1 == at;
            if !is_plain || value.clone().any(|used| tokens.word(used) == name) {
                changes.advanced.insert(name);
            } else if value.len() == 1 && !tokens.is_name(value.start) {
                changes.reset.insert(name);
            }
            assigned.insert(name);
            read.extend(value.map(|at| tokens.word(at)));
        }
        // A test in the body could choose what the next turn does.
        let chooses = !assigned.is_empty() && self.all().any(|at| tokens.word(at) == b"if");
        changes.repeats = changes.advanced.is_empty() && assigned.is_disjoint(&read) && !chooses;
        Some(changes)
    }
}
