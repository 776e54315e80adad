//! The state that a loaded program shares with the emulator. The other side is `include/cellfs_monitor.c`.
#![allow(unsafe_code)]

use crate::c::debug::Suspended;
use crate::c::loader::Instance;
use std::cell::Cell;
use std::ffi::c_void;
use std::ops::{Deref, Range};
use std::ptr::{self, NonNull};
use std::sync::Arc;

#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq)]
#[expect(dead_code, reason = "C makes the values")]
pub(super) enum Event {
    Load,
    Store,
    Deeper,
    Allocated,
    Freed,
}

/// A return address in the program, and the stack pointer there. Both are 0 if there is none.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub code: usize,
    pub stack: usize,
}

#[repr(C)]
pub(super) struct Buffer {
    pub start: usize,
    pub end: usize,
    pub is_being_filled: usize,
}

/// Where a coroutine is while one of its calls is carried out.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub(super) struct Suspension {
    code: usize,
    pub frame: usize,
    returns_to: usize,
}

type Notify = unsafe extern "C" fn(usize, Event, usize, usize, usize, usize);

#[repr(C)]
#[derive(Default)]
pub(super) struct State {
    pub caller: Cell<Position>,
    pub stack_top: Cell<usize>,
    pub heap: Cell<usize>,
    pub heap_peak: Cell<usize>,
    pub heap_peak_code: Cell<usize>,
    pub ignores_heap: Cell<usize>,
    listener: Cell<usize>,
    notify: Cell<Option<Notify>>,
    pub stack_floor: Cell<usize>,
    buffers: Cell<usize>,
    buffer_count: Cell<usize>,
    buffers_start: Cell<usize>,
    buffers_end: Cell<usize>,
    pub suspension: Cell<Suspension>,
}

/// Hears what a checked program does between its calls.
pub(super) trait Listener {
    fn hear(&self, event: Event, bytes: Range<usize>, from: Position);
}

impl State {
    /// # Safety
    ///
    /// `listener` stays where it is until [`stop_listening`](Self::stop_listening).
    pub unsafe fn listen<L: Listener>(&self, listener: &L) {
        self.listener.set(ptr::from_ref(listener).expose_provenance());
        self.notify.set(Some(notify::<L>));
    }

    /// # Safety
    ///
    /// `buffers` stay where they are until the next call of this or of [`stop_listening`](Self::stop_listening).
    pub unsafe fn watch_buffers(&self, buffers: &[Buffer]) {
        self.buffers.set(buffers.as_ptr().expose_provenance());
        self.buffer_count.set(buffers.len());
        self.buffers_start.set(buffers.iter().map(|buffer| buffer.start).min().unwrap_or(0));
        self.buffers_end.set(buffers.iter().map(|buffer| buffer.end).max().unwrap_or(0));
    }

    pub fn stop_listening(&self) {
        for field in [&self.listener, &self.stack_floor, &self.buffer_count, &self.buffers_end] {
            field.set(0);
        }
    }
}

/// # Safety
///
/// `listener` is from [`State::listen`], with the same `L`.
unsafe extern "C" fn notify<L: Listener>(
    listener: usize,
    event: Event,
    address: usize,
    size: usize,
    code: usize,
    stack: usize,
) {
    // SAFETY: passed on to the caller.
    let listener = unsafe { &*ptr::with_exposed_provenance::<L>(listener) };
    listener.hear(event, address..address.saturating_add(size), Position { code, stack });
}

impl Suspension {
    /// # Safety
    ///
    /// The coroutine is still inside the call at which this was taken, and `top` is on its stack.
    pub unsafe fn with_stack<T>(self, top: usize, walk: impl FnOnce(&Suspended<'_>) -> T) -> T {
        /// More than the registers take that lie below `frame`, and less than the emulator's frames below those.
        const SAVED_REGISTERS: usize = 512;
        let stack = self.frame.saturating_sub(SAVED_REGISTERS)..top;
        let read = |address: usize| {
            let is_word = stack.contains(&address) && address.is_multiple_of(size_of::<usize>());
            // SAFETY: the word is in a live frame, which C owns and is not running.
            is_word.then(|| unsafe { ptr::with_exposed_provenance::<usize>(address).read_volatile() })
        };
        walk(&Suspended { code: self.code, frame: self.frame, returns_to: self.returns_to, read: &read })
    }
}

/// An instance, and its state.
pub(super) struct Link {
    pub instance: Arc<Instance>,
    theirs: Option<NonNull<State>>,
    /// Stands in for that of a program that was built before there was any.
    ours: State,
}

// SAFETY: only the coroutines of one SPE use it, and they run one at a time.
unsafe impl Send for Link {}
// SAFETY: as for `Send`.
unsafe impl Sync for Link {}

impl Link {
    pub fn new(instance: Arc<Instance>) -> Self {
        type Find = unsafe extern "C" fn() -> *mut c_void;
        // SAFETY: that is the function's type, and it only returns an address.
        let theirs = unsafe { instance.symbol::<Find>("cellfs_monitor_v1").map(|find| find()) };
        Self { theirs: theirs.and_then(|state| NonNull::new(state.cast())), ours: State::default(), instance }
    }

    pub fn is_connected(&self) -> bool {
        self.theirs.is_some()
    }
}

impl Deref for Link {
    type Target = State;

    #[inline]
    fn deref(&self) -> &State {
        // SAFETY: it is a static of `instance`, and C changes only its cells.
        self.theirs.map_or(&self.ours, |state| unsafe { state.as_ref() })
    }
}
