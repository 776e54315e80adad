//! One coroutine of a watched program.
#![allow(unsafe_code)]

use super::abi::{Buffer, Event, Listener, Position};
use super::heap::Block;
use super::spe::Monitor;
use crate::Result;
use crate::c::debug::Suspended;
use crate::c::{backtrace, tools};
use spe_sim::service::{Access, CallSite, Caller, Direction};
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

/// More stack than the emulator and libc use beneath a program's own frames.
const LIBRARY_FRAMES: usize = 64 << 10;

/// From here on the real stack may overflow, which must not happen while the run is being told something.
const NEAR_OVERFLOW: usize = 480 << 10;

thread_local! {
    /// The checked coroutine whose own code this thread is running.
    static LISTENING: Cell<*const ()> = const { Cell::new(ptr::null()) };
}

/// Watches one coroutine.
pub struct Watch<'a> {
    monitor: &'a Monitor,
    caller: Caller<'a>,
    declared_stack: usize,
    thread: usize,
    stack_top: Cell<usize>,
    /// What the run knows of the frames, which is 0 while they are within the declared stack.
    frames_told: Cell<usize>,
    deepest: Cell<(usize, CallSite)>,
    /// Frames of which the run could not be told at the time.
    untold: Cell<Option<(usize, CallSite)>>,
    in_flight: RefCell<Vec<Buffer>>,
    /// The code that has touched one of those.
    culprits: RefCell<Vec<usize>>,
}

impl<'a> Watch<'a> {
    /// `declared_stack` is the bytes that the run has charged for the coroutine's stack.
    pub fn new(monitor: &'a Monitor, caller: Caller<'a>, declared_stack: usize) -> Self {
        let (stack_top, frames_told, deepest, untold, in_flight, culprits) = Default::default();
        let thread = backtrace::this_thread();
        Self {
            monitor,
            caller,
            declared_stack,
            thread,
            stack_top,
            frames_told,
            deepest,
            untold,
            in_flight,
            culprits,
        }
    }

    /// Runs the coroutine's C code, which `enter` calls.
    pub fn run<T>(&self, enter: impl FnOnce() -> T) -> T {
        struct Ending<'w, 'a>(&'w Watch<'a>);
        impl Drop for Ending<'_, '_> {
            fn drop(&mut self) {
                self.0.stop_listening();
                self.0.monitor.stacks.lock().remove(self.0.caller.coroutine());
            }
        }
        let ending = Ending(self);
        // The library moves this to where the program's own frames begin.
        self.stack_top.set(ptr::from_ref(&ending).addr());
        self.resume();
        let result = enter();
        drop(ending);
        if let Some(meter) = &self.monitor.meter {
            meter.charge(self.caller);
            meter.report(self.caller);
        }
        self.settle(Position::default());
        self.estimate_past_frames();
        result
    }

    /// Carries out a call that the coroutine's C code has just made.
    #[inline]
    pub fn serve<T>(&self, carry_out: impl FnOnce() -> Result<T>) -> Result<T> {
        let from = self.monitor.link.caller.take();
        self.stack_top.set(self.monitor.link.stack_top.get());
        if self.caller.is_checked() {
            self.suspend(from);
        }
        if let Some(meter) = &self.monitor.meter {
            meter.charge(self.caller);
        }
        let call = self.caller.enter(site(from));
        self.settle(from);
        let result = call.leave(carry_out());
        self.resume();
        result
    }

    /// Reports a transfer that would overrun, and gives how many of its bytes surely fit. Call it inside `serve`.
    #[inline]
    pub fn check_transfer(&self, direction: Direction, address: usize, count: usize) -> usize {
        let holder =
            (self.caller.is_checked() && count > 0).then(|| self.monitor.holder_of(address)).flatten();
        let Some(holder) = holder.filter(|holder| holder.bytes().end - address < count) else { return count };
        holder.report_overrun(self.caller, direction, address, count);
        holder.sure_room(address)
    }

    /// The program leaves the local store to another. Its next call tells the run of its heap and frames anew.
    pub fn vacate(&self) {
        self.caller.reporter().set_heap(0, CallSite::default());
        self.monitor.heap_told.store(usize::MAX, Relaxed);
        self.tell_frames(0, CallSite::default());
    }

    /// The coroutine gives its local variable at `address` to one that may outlive it. Call it inside `serve`.
    pub fn lend(&self, address: usize) {
        if self.caller.is_checked() {
            self.monitor.stacks.lock().lend(self.monitor.instance(), self.caller.coroutine(), address);
        }
    }

    /// `bytes` of the heap are about to be charged as a stack, and must not count twice.
    pub fn charge_apart(&self, bytes: usize) {
        self.monitor.heap_charged.fetch_add(bytes, Relaxed);
        self.tell_heap(CallSite::default());
    }

    /// The most bytes that its own frames have been seen to take, and where. That is exact under `--check`
    /// once they pass the declared stack. Otherwise they are seen only at calls.
    pub fn deepest(&self) -> (usize, CallSite) {
        self.deepest.get()
    }

    fn suspend(&self, from: Position) {
        self.stop_listening();
        let (monitor, coroutine) = (self.monitor, self.caller.coroutine());
        if !monitor.link.is_connected() {
            return;
        }
        let stacks = &mut *monitor.stacks.lock();
        // SAFETY: the stacks are used only inside a call, when every coroutine that has started is inside one.
        unsafe {
            stacks.suspend(coroutine, monitor.link.suspension.get(), self.stack_top.get(), from.code == 0)
        };
        monitor.first_call.call_once(|| {
            if monitor.instance().image().variant.checked && !stacks.can_walk(monitor.instance(), coroutine) {
                let what = "overruns of local arrays, because the stack cannot be walked on this system";
                self.caller.reporter().not_checked(what);
            }
        });
    }

    fn stop_listening(&self) {
        self.monitor.link.stop_listening();
        LISTENING.set(ptr::null());
    }

    #[inline]
    fn resume(&self) {
        let link = &self.monitor.link;
        link.stack_top.set(self.stack_top.get());
        link.instance.runs_on(self.thread);
        if self.caller.is_checked() {
            self.start_listening();
        }
    }

    #[inline(never)]
    fn start_listening(&self) {
        let link = &self.monitor.link;
        let in_flight = &mut *self.in_flight.borrow_mut();
        in_flight.clear();
        self.caller.reporter().buffers_in_flight(|Range { start, end }, direction| {
            in_flight.push(Buffer { start, end, is_being_filled: (direction == Direction::Get).into() });
        });
        self.culprits.borrow_mut().clear();
        self.set_floor(self.frames_told.get());
        LISTENING.set(ptr::from_ref(self).cast());
        // SAFETY: `run` borrows this watch, and stops the listening before it returns. So does each call,
        // before the list changes.
        unsafe {
            link.listen(self);
            link.watch_buffers(in_flight);
        }
    }

    /// Tells the run what the program has done to its heap and its stack, up to its call at `from`.
    #[inline]
    fn settle(&self, from: Position) {
        let (link, told) = (&self.monitor.link, self.monitor.heap_told.load(Relaxed));
        if let Some((depth, site)) = self.untold.take() {
            self.tell_frames(depth, site);
        }
        if link.heap.get() != told || link.heap_peak.get() > told {
            self.settle_heap();
        }
        self.tell_frames(self.own_depth(from), site(from));
    }

    #[cold]
    fn settle_heap(&self) {
        let link = &self.monitor.link;
        // The frames at the moment of the peak are unknown, and must not be overstated.
        self.tell_frames(0, CallSite::default());
        let peak = self.monitor.heap_size(link.heap_peak.replace(link.heap.get()));
        self.caller.reporter().set_heap(peak, site(Position { code: link.heap_peak_code.get(), stack: 0 }));
        self.tell_heap(CallSite::default());
        self.monitor.heap_told.store(link.heap.get(), Relaxed);
    }

    /// With no hooks, frames that came and went between two calls show only in the stack that they touched.
    fn estimate_past_frames(&self) {
        if self.monitor.instance().image().variant.checked || tools::is_memory_checked() {
            return;
        }
        let depth = self.caller.host_stack_used().saturating_sub(LIBRARY_FRAMES);
        if depth > self.declared_stack.max(self.deepest.get().0) {
            let reporter = self.caller.reporter();
            // The heap may have grown only after they had gone.
            reporter.set_heap(0, CallSite::default());
            reporter.set_frames(depth, CallSite::default());
            reporter.set_frames(0, CallSite::default());
            self.tell_heap(CallSite::default());
        }
    }

    fn tell_heap(&self, site: CallSite) {
        self.caller.reporter().set_heap(self.monitor.heap_size(self.monitor.link.heap.get()), site);
    }

    #[inline]
    fn depth(&self, stack_pointer: usize) -> usize {
        if stack_pointer == 0 { 0 } else { self.monitor.link.stack_top.get().saturating_sub(stack_pointer) }
    }

    /// The depth at `from`, where the coroutine has just left its code, less what the hooks have added to it.
    #[inline]
    fn own_depth(&self, from: Position) -> usize {
        let depth = self.depth(from.stack);
        if depth <= self.declared_stack { depth } else { self.without_padding(depth, from) }
    }

    #[cold]
    fn without_padding(&self, depth: usize, from: Position) -> usize {
        let link = &self.monitor.link;
        let (image, bias) = (link.instance.image(), link.instance.bias());
        if !image.variant.checked {
            return depth;
        }
        let padding = |stack: &Suspended<'_>| image.debug().padding(stack, bias, from.stack);
        // SAFETY: a checked program notes its suspension each time that it calls us, and is in that call now.
        depth.saturating_sub(unsafe { link.suspension.get().with_stack(link.stack_top.get(), padding) })
    }

    #[inline]
    fn tell_frames(&self, depth: usize, site: CallSite) {
        if depth > self.deepest.get().0 {
            self.deepest.set((depth, site));
        }
        let depth = if depth > self.declared_stack { depth } else { 0 };
        if self.frames_told.replace(depth) != depth {
            self.caller.reporter().set_frames(depth, site);
        }
    }

    /// Asks to hear when the frames grow past both `depth` and the declared stack.
    fn set_floor(&self, depth: usize) {
        let link = &self.monitor.link;
        link.stack_floor.set(link.stack_top.get().saturating_sub(depth.max(self.declared_stack)));
    }
}

impl Listener for Watch<'_> {
    fn hear(&self, event: Event, bytes: Range<usize>, from: Position) {
        let (reporter, site, depth) = (self.caller.reporter(), site(from), self.depth(from.stack));
        match event {
            Event::Load | Event::Store => {
                let culprits = &mut *self.culprits.borrow_mut();
                if !culprits.contains(&from.code) {
                    culprits.push(from.code);
                    reporter.touch(
                        bytes,
                        if event == Event::Load { Access::Read } else { Access::Write },
                        site,
                    );
                }
                return;
            }
            Event::Deeper => {}
            Event::Allocated => self.monitor.heap.lock().add(Block { bytes, allocated_at: site }),
            Event::Freed => self.monitor.heap.lock().remove(bytes.start),
        }
        self.set_floor(depth);
        if depth > NEAR_OVERFLOW {
            return self.untold.set(Some((depth, site)));
        }
        self.tell_frames(self.own_depth(from), site);
        if event != Event::Deeper {
            self.tell_heap(site);
        }
    }
}

/// The byte before a return address belongs to the call.
#[inline]
fn site(from: Position) -> CallSite {
    from.code.checked_sub(1).map(|call| CallSite::code(call as u64)).unwrap_or_default()
}

/// This thread's coroutine has overflowed its real stack at `site`. The checker counts the frames so far.
pub fn note_overflow(stack_pointer: usize, site: CallSite) {
    // SAFETY: a watch is there only while its `run` is in progress on this thread.
    if let Some(watch) = unsafe { LISTENING.get().cast::<Watch<'_>>().as_ref() } {
        watch.tell_frames(watch.depth(stack_pointer), site);
    }
}
