//! The running user thread, and how it suspends.
#![allow(unsafe_code)]

use super::parker::Parker;
use super::worker::Worker;
use crate::{Coroutine, Yielder};
use std::cell::{Cell, OnceCell};
use std::ptr;
use std::time::Instant;

// Either keeps a coroutine on its worker's thread, which the pthread backend would not.
#[cfg(has_native)]
pub(super) use crate::backend::Native as Switch;
#[cfg(not(has_native))]
pub(super) use crate::backend::Ucontext as Switch;

/// A thread whose sockets are always ready yields after this many calls.
const BUDGET: u8 = 64;

pub(super) type Fiber = Coroutine<(), Pause, (), Switch>;

/// Why a thread suspends.
pub(super) enum Pause {
    Yield,
    /// It waits in this slot of its worker until somebody unparks it.
    Park(u32),
}

pub(super) struct Context<'a> {
    pub worker: &'a Worker,
    yielder: &'a Yielder<(), Pause, Switch>,
    /// Made at the first wait, with the thread's slot.
    parker: OnceCell<(Parker, u32)>,
    spent: Cell<u8>,
}

thread_local! {
    /// The context of the user thread that is running, or null.
    static CURRENT: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Sets `CURRENT` when it is dropped, so on unwinding too.
struct Restore(*const ());

impl Drop for Restore {
    #[inline(always)]
    fn drop(&mut self) {
        CURRENT.set(self.0);
    }
}

/// Runs the whole `body` of a user thread.
pub(super) fn enter(worker: &Worker, yielder: &Yielder<(), Pause, Switch>, body: impl FnOnce()) {
    let context = Context { worker, yielder, parker: OnceCell::new(), spent: Cell::new(0) };
    let _leave = Restore(ptr::null());
    CURRENT.set(ptr::from_ref(&context).cast());
    body();
}

/// Calls `action` with the running user thread, or with `None` on a native thread.
#[inline(always)]
pub(super) fn with<T>(action: impl FnOnce(Option<&Context>) -> T) -> T {
    // SAFETY: `CURRENT` is set only while its thread runs inside `enter`. That frame outlives this
    // one, and neither leaves this native thread.
    action(unsafe { CURRENT.get().cast::<Context>().as_ref() })
}

impl Context<'_> {
    /// Runs `action` as the worker and not as this thread.
    #[inline(always)]
    fn outside<T>(&self, action: impl FnOnce() -> T) -> T {
        let _back = Restore(ptr::from_ref(self).cast());
        CURRENT.set(ptr::null());
        action()
    }

    /// Returns false at once if the thread is unwinding, and so cannot suspend.
    #[inline(always)]
    pub fn suspend(&self, pause: Pause) -> bool {
        self.outside(|| self.yielder.try_suspend(pause).is_ok())
    }

    pub fn parker(&self) -> &(Parker, u32) {
        self.parker.get_or_init(|| self.worker.new_parker())
    }

    /// Waits for an unpark or the deadline. It may also return for no reason.
    pub fn park(&self, deadline: Option<Instant>) {
        let (parker, slot) = self.parker();
        if parker.begin_park() {
            let _timer = deadline.map(|deadline| self.worker.set_timer(deadline, parker, *slot));
            if !self.suspend(Pause::Park(*slot)) {
                self.outside(|| self.worker.wait_in_place(parker));
            }
            self.spent.set(0);
        }
        parker.end_park();
    }

    /// Counts a call that might have waited, and yields if too many have not.
    pub fn spend(&self) {
        self.spent.set((self.spent.get() + 1) % BUDGET);
        if self.spent.get() == 0 {
            self.suspend(Pause::Yield);
        }
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        if let Some((_, slot)) = self.parker.get() {
            self.worker.free_slot(*slot);
        }
    }
}
