//! How a coroutine suspends, and how it reaches the PPE's service.
//!
//! `cellfs` builds its files on this. It is not for programs, and may change in any release.

mod message;
mod transfer;

pub use message::{Message, ReplyPort};
pub use transfer::{Buffer, BufferMut, Target};

use crate::core::{Core, Outbound, Wait};
use crate::report::{Activity, Note};
use crate::{Error, Result, Stamp};
use cor_backends::Task;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// The running coroutine's hold on its core, whether that is an SPE or the PPE.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    task: &'a Task<Core>,
}

impl<'a> Link<'a> {
    pub(crate) fn new(task: &'a Task<Core>) -> Self {
        Self { task }
    }

    pub(crate) fn task(self) -> &'a Task<Core> {
        self.task
    }

    #[inline]
    pub(crate) fn core(self) -> &'a Core {
        self.task.shared()
    }

    /// The core's number: an SPE's index, or the count of SPEs for the PPE.
    pub fn core_id(self) -> usize {
        self.core().id
    }

    /// Whether the core is the PPE.
    #[inline]
    pub fn is_ppe(self) -> bool {
        self.core_id() == self.core().chip.config.spes
    }

    /// The running coroutine's number.
    #[inline]
    pub fn coroutine(self) -> usize {
        self.task.id()
    }

    /// The most bytes of its host stack that the running coroutine has used.
    pub fn host_stack_used(self) -> usize {
        self.task.stack_high_water()
    }

    pub(crate) fn label(self) -> Arc<str> {
        self.core().state.borrow().slots[self.coroutine()].label.clone()
    }

    #[inline]
    pub(crate) fn mark_running(self) {
        let core = self.core();
        core.chip.running[core.id].store(self.coroutine(), Relaxed);
    }

    /// Lets the other ready coroutines have a turn.
    #[inline]
    pub(crate) fn switch(self) {
        self.task.yield_now();
        self.mark_running();
    }

    /// Lets the other ready coroutines have a turn, for a program that may be busy-waiting.
    pub fn yield_now(self) {
        self.count_poll();
        self.switch();
    }

    /// Lets the driver catch up with this core, without giving another coroutine a turn.
    pub(crate) fn pause(self) {
        if !std::thread::panicking() {
            self.core().state.borrow_mut().paused = true;
            self.task.pause();
            self.mark_running();
        }
    }

    /// Comes before each look at state that other cores share. It takes time, so polling cannot hold
    /// the clock still, and it waits until every other core has reached the same moment.
    pub(crate) fn access_channel(self) {
        self.core().state.borrow_mut().clock.spend_overhead(self.core().issue_cost);
        self.count_poll();
        self.pause();
    }

    fn count_poll(self) {
        let core = self.core();
        let polls = &mut core.state.borrow_mut().polls;
        *polls = polls.wrapping_add(1);
        // With more SPEs than host cores, whoever we wait for may need this one.
        if !core.timed && polls.is_multiple_of(128) {
            std::thread::yield_now();
        }
    }

    /// Suspends until woken. Callers test again for what they wait for.
    pub(crate) fn block(self, wait: Wait) -> Result<()> {
        if std::thread::panicking() {
            return Err(Error::rule(format!("a coroutine that is unwinding cannot wait, but it {wait}")));
        }
        let state = &self.core().state;
        state.borrow_mut().slots[self.coroutine()].wait = Some(wait);
        self.task.block();
        self.mark_running();
        state.borrow_mut().slots[self.coroutine()].wait = None;
        Ok(())
    }

    /// Sends `request` to the PPE's service when this coroutine next suspends or ends.
    pub fn send(self, request: Message) {
        let state = &mut *self.core().state.borrow_mut();
        state.clock.spend_overhead(self.core().issue_cost);
        state.report.requests += 1;
        state.post(Outbound::Request(request));
    }

    /// Waits for the next reply to this coroutine, which "waits to `operation` `subject`" meanwhile.
    pub fn receive(self, operation: &'static str, subject: &Arc<str>) -> Result<Message> {
        let core = self.core();
        let began = core.trace_time(core.state.borrow().clock.now);
        loop {
            let mut state = core.state.borrow_mut();
            if let Some(reply) = state.slots[self.coroutine()].replies.pop_front() {
                state.stamp.merge(&reply.stamp);
                state.trace_wait(self.coroutine(), began, || Note {
                    activity: Activity::Request,
                    operation,
                    subject: Some(subject.clone()),
                    bytes: None,
                });
                return Ok(reply);
            }
            drop(state);
            self.block(Wait::Reply { operation, subject: subject.clone() })?;
        }
    }

    /// A stamp for all that this core has finished, to go with data that another core will take.
    pub fn release(self) -> Stamp {
        self.core().state.borrow_mut().stamp.release(self.core_id())
    }

    pub(crate) fn acquire(self, stamp: &Stamp) {
        self.core().state.borrow_mut().stamp.merge(stamp);
    }
}
