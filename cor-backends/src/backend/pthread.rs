//! The pthread backend (Tijben, 2009): a thread for each coroutine. It and its resumer take turns, and
//! the one whose turn it is not sleeps on a condition variable.

use super::{Entry, thread::Thread};
use crate::sync::{Arc, Condvar, Mutex, lock};
use crate::{stack::Stack, word::Word};
use std::{io, sync::PoisonError};

/// What the C library takes from a thread's stack for thread-local storage. glibc on AArch64 and
/// PowerPC also refuses a stack under 128 KiB.
pub const STACK_OVERHEAD: usize = if cfg!(target_arch = "x86_64") { 32 * 1024 } else { 192 * 1024 };

pub struct Context {
    turns: Arc<Turns>,
    /// Joined when dropped.
    _thread: Thread,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Resumer,
    Coroutine,
}

struct Turns {
    /// Who may run, and the word that it was handed.
    turn: Mutex<(Side, Crossing<Option<Word>>)>,
    changed: Condvar,
}

struct Crossing<T>(T);

// SAFETY: this backend carries only `Send` values (see `Carries`), and all else that the two sides
// share is touched only by the side whose turn it is.
unsafe impl<T> Send for Crossing<T> {}

impl Turns {
    fn give(&self, side: Side, word: Option<Word>) {
        *lock(&self.turn) = (side, Crossing(word));
        // After unlocking, or the other side would wake only to wait for the lock.
        self.changed.notify_one();
    }

    fn wait(&self, side: Side) -> Option<Word> {
        let mut turn = lock(&self.turn);
        while turn.0 != side {
            turn = self.changed.wait(turn).unwrap_or_else(PoisonError::into_inner);
        }
        turn.1.0
    }
}

impl Context {
    /// # Safety
    /// `stack` is unused, and outlives the context.
    pub unsafe fn new(stack: &Stack, entry: Entry) -> io::Result<Self> {
        let turn = Mutex::new((Side::Resumer, Crossing(None)));
        let turns = Arc::new(Turns { turn, changed: Condvar::new() });
        let (theirs, entry) = (Arc::clone(&turns), Crossing(entry));
        // SAFETY: the caller's promise; dropping the context joins the thread.
        let thread = unsafe { Thread::spawn(stack, move || start(&theirs, entry)) }?;
        Ok(Self { turns, _thread: thread })
    }
}

fn start(turns: &Turns, entry: Crossing<Entry>) {
    let word = turns.wait(Side::Coroutine).unwrap_or(Word::uninit());
    // SAFETY: this thread is the coroutine, and `word` is from the first `resume`.
    unsafe { entry.0.run(word) };
    turns.give(Side::Resumer, None);
}

impl super::Context for Context {
    unsafe fn resume(&self, word: Option<Word>) -> Option<Word> {
        self.turns.give(Side::Coroutine, word);
        self.turns.wait(Side::Resumer)
    }

    unsafe fn suspend(&self, word: Word) -> Option<Word> {
        self.turns.give(Side::Resumer, Some(word));
        self.turns.wait(Side::Coroutine)
    }

    fn is_running(&self) -> bool {
        lock(&self.turns.turn).0 == Side::Coroutine
    }

    fn shares_thread(&self) -> bool {
        false
    }
}
