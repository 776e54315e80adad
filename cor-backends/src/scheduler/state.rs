//! The state that a scheduler lends to its tasks, and all of the scheduler's `unsafe`.
#![allow(unsafe_code)]

use super::table::{Reason, Table};
use crate::{Backend, Coroutine, TaskOptions, Yielder};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{io, ops::Deref, ptr::NonNull};

pub struct State<S> {
    pub tasks: Table,
    pub shared: S,
    pub backend: Backend,
    /// Tells schedulers apart, so that a join never wakes the wrong one's task.
    pub identity: usize,
}

/// Keeps the state at one address until every task has ended.
pub struct Owner<S>(NonNull<State<S>>, PhantomData<(State<S>, *mut S)>);

/// A task's pointer to the state.
struct StatePointer<S>(NonNull<State<S>>);

// SAFETY: a task uses the state only while the driver and all other tasks wait for it, and each switch
// orders memory as a lock does. So the state is in effect sent from thread to thread, which `S` allows.
// The table's coroutines are made on any of those threads, but only if they are threads themselves.
unsafe impl<S: Send> Send for StatePointer<S> {}

impl<S> Owner<S> {
    pub fn new(backend: Backend, shared: S) -> Self {
        static SCHEDULERS: AtomicUsize = AtomicUsize::new(0);
        let identity = SCHEDULERS.fetch_add(1, Ordering::Relaxed);
        let state = Box::new(State { tasks: Table::default(), shared, backend, identity });
        Self(NonNull::from(Box::leak(state)), PhantomData)
    }
}

impl<S> Deref for Owner<S> {
    type Target = State<S>;

    #[inline(always)]
    fn deref(&self) -> &State<S> {
        // SAFETY: the state lives until `drop`.
        unsafe { self.0.as_ref() }
    }
}

impl<S> Drop for Owner<S> {
    fn drop(&mut self) {
        let leaked = self.tasks.close().map(Coroutine::end).filter(|ended| !ended).count();
        // A leaked task may have lent the shared state to a scoped thread, so then that leaks too.
        if leaked == 0 {
            // SAFETY: it came from a box, and no task is left to use it.
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}

impl<S: Send + 'static> State<S> {
    /// Adds a task with the table's lowest free number.
    #[inline]
    pub fn add(&self, options: TaskOptions, body: impl FnOnce(Loan<S>) + Send + 'static) -> io::Result<()> {
        let priority = options.priority;
        let state = StatePointer(NonNull::from(self));
        let coroutine = Coroutine::with_options(self.backend, options, move |yielder, ()| {
            let state = state;
            body(Loan { state: state.0, yielder: NonNull::from(yielder), shared: PhantomData });
        })?;
        self.tasks.add(coroutine, priority);
        Ok(())
    }
}

/// What a task borrows, without the lifetimes that would clutter every user's signatures.
pub struct Loan<S> {
    state: NonNull<State<S>>,
    yielder: NonNull<Yielder<(), Reason>>,
    /// Keeps `S` invariant, or a task could store a short-lived borrow in the shared state.
    shared: PhantomData<*mut S>,
}

impl<S> Loan<S> {
    #[inline(always)]
    pub fn state(&self) -> &State<S> {
        // SAFETY: the owner keeps the state until every task has ended.
        unsafe { self.state.as_ref() }
    }

    #[inline(always)]
    pub fn yielder(&self) -> &Yielder<(), Reason> {
        // SAFETY: a loan lives on its coroutine's stack, and is only ever lent.
        unsafe { self.yielder.as_ref() }
    }
}
