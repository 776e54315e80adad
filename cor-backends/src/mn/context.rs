//! The running user thread, and how it suspends.
#![allow(unsafe_code)]

use super::inbox::Job;
use super::parker::Parker;
use super::worker::{Pause, Switch, Worker};
use crate::Yielder;
use scopeguard::defer;
use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::Arc;
use std::time::Instant;

/// A thread whose sockets, channels or contended locks are always ready yields after this many calls.
const BUDGET: u8 = 64;

/// Takes away the thread-locals that belong to the running user thread. Dropping the result puts them back.
pub type SetAside = fn() -> Box<dyn Any>;

pub(super) struct Context<'a> {
    pub worker: &'a Worker,
    yielder: &'a Yielder<(), Pause, Switch>,
    /// Made at the first wait.
    parker: OnceCell<Arc<Parker>>,
    spent: Cell<u8>,
    pub set_aside: Cell<Option<SetAside>>,
}

thread_local! {
    /// The context of the user thread that is running, or null.
    static CURRENT: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Runs the whole of a user thread.
pub(super) fn enter(worker: &Worker, yielder: &Yielder<(), Pause, Switch>, job: Job) {
    let context =
        Context { worker, yielder, parker: OnceCell::new(), spent: Cell::new(0), set_aside: Cell::new(None) };
    defer!(CURRENT.set(ptr::null()));
    CURRENT.set(ptr::from_ref(&context).cast());
    // A job catches its own panic. What is left is one in the destructor of an unwanted result.
    drop(panic::catch_unwind(AssertUnwindSafe(job)));
}

/// Calls `action` with the running user thread, or with `None` on a native thread.
///
/// `action` must run none of the user's code, not even a destructor. That could suspend a coroutine which the
/// thread is running, and another thread could resume it with this one's context after this one has ended.
#[inline(always)]
pub(super) fn with<T>(action: impl FnOnce(Option<&Context>) -> T) -> T {
    // SAFETY: `CURRENT` is set only while its thread runs inside `enter`. That frame outlives this
    // one, and neither leaves this native thread.
    action(unsafe { CURRENT.get().cast::<Context>().as_ref() })
}

/// Counts a call that might have waited, and yields if too many have not.
pub(super) fn spend() {
    with(|context| {
        let Some(context) = context else { return };
        context.spent.set((context.spent.get() + 1) % BUDGET);
        if context.spent.get() == 0 {
            context.suspend(Pause::Yield);
        }
    });
}

impl Context<'_> {
    /// Runs `action` as the worker and not as this thread.
    #[inline(always)]
    fn outside<T>(&self, action: impl FnOnce() -> T) -> T {
        let _thread_locals = self.set_aside.get().map(|set_aside| set_aside());
        defer!(CURRENT.set(ptr::from_ref(self).cast()));
        CURRENT.set(ptr::null());
        action()
    }

    /// Returns false at once if the thread is unwinding, and so cannot suspend.
    #[inline(always)]
    pub fn suspend(&self, pause: Pause) -> bool {
        self.outside(|| self.yielder.try_suspend(pause).is_ok())
    }

    pub fn parker(&self) -> &Arc<Parker> {
        self.parker.get_or_init(|| self.worker.new_parker())
    }

    /// Waits for an unpark or the deadline. It may also return for no reason.
    pub fn park(&self, deadline: Option<Instant>) {
        let parker = self.parker();
        if parker.begin_park() {
            let _timer = deadline.map(|deadline| self.worker.set_timer(deadline, parker));
            if !self.suspend(Pause::Park(parker.slot)) {
                self.outside(|| self.worker.wait_in_place(parker));
            }
            self.spent.set(0);
        }
        parker.end_park();
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        if let Some(parker) = self.parker.get() {
            self.worker.free_slot(parker.slot);
        }
    }
}
