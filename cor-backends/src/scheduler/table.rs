//! Where each task is. An unfinished task is in exactly one state: running, paused, ready or blocked.

use crate::priority::PriorityQueue;
use crate::{Coroutine, Priority};
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Why a task suspended.
#[derive(Clone, Copy, PartialEq)]
pub enum Reason {
    Yield,
    Pause,
    Block,
}

type Body = Coroutine<(), Reason, ()>;

struct Slot {
    /// `None` while the task runs, and when the number is free.
    body: Option<Body>,
    priority: Priority,
    blocked: bool,
}

/// Never borrowed while a task runs, so tasks can use it too.
#[derive(Default)]
pub struct Table(RefCell<Tasks>);

#[derive(Default)]
struct Tasks {
    /// By task number.
    slots: Vec<Slot>,
    paused: Option<usize>,
    ready: PriorityQueue<usize>,
    free: BinaryHeap<Reverse<usize>>,
    closed: bool,
}

/// Frees a task's number, whether it returns or panics.
pub struct Ending<'a>(&'a Table, usize);

impl Drop for Ending<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.free(self.1);
    }
}

impl Table {
    /// The number that [`add`](Self::add) will give, or `None` once the table is closed.
    #[inline]
    pub fn lowest_free(&self) -> Option<usize> {
        let tasks = self.0.borrow();
        (!tasks.closed).then(|| tasks.free.peek().map_or(tasks.slots.len(), |lowest| lowest.0))
    }

    pub fn add(&self, body: Body, priority: Priority) {
        let tasks = &mut *self.0.borrow_mut();
        let slot = Slot { body: Some(body), priority, blocked: false };
        let id = tasks.free.pop().map_or(tasks.slots.len(), |lowest| lowest.0);
        match tasks.slots.get_mut(id) {
            Some(old) => *old = slot,
            None => tasks.slots.push(slot),
        }
        tasks.ready.push(priority, id);
    }

    fn free(&self, id: usize) {
        self.0.borrow_mut().free.push(Reverse(id));
    }

    #[inline]
    pub fn free_on_drop(&self, id: usize) -> Ending<'_> {
        Ending(self, id)
    }

    /// Takes out the task to run.
    #[inline(always)]
    pub fn next(&self) -> Option<(usize, Body)> {
        let tasks = &mut *self.0.borrow_mut();
        let id = if tasks.paused.is_some() { tasks.paused.take() } else { tasks.ready.pop() }?;
        Some((id, tasks.slots[id].body.take()?))
    }

    #[inline(always)]
    pub fn put_back(&self, id: usize, body: Body, reason: Reason) {
        let tasks = &mut *self.0.borrow_mut();
        let slot = &mut tasks.slots[id];
        // The old value is `None`, and this spares the code that would drop it.
        std::mem::forget(slot.body.replace(body));
        match reason {
            Reason::Yield => tasks.ready.push(slot.priority, id),
            Reason::Pause => tasks.paused = Some(id),
            Reason::Block => slot.blocked = true,
        }
    }

    #[inline]
    pub fn wake(&self, id: usize) {
        let tasks = &mut *self.0.borrow_mut();
        if let Some(slot) = tasks.slots.get_mut(id).filter(|slot| slot.blocked) {
            slot.blocked = false;
            tasks.ready.push(slot.priority, id);
        }
    }

    #[inline]
    pub fn has_ready(&self) -> bool {
        let tasks = self.0.borrow();
        tasks.paused.is_some() || !tasks.ready.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        let tasks = self.0.borrow();
        tasks.slots.len() - tasks.free.len()
    }

    /// Takes out every task, in number order.
    pub fn close(&self) -> impl Iterator<Item = Body> {
        let tasks = self.0.replace(Tasks { closed: true, ..Tasks::default() });
        tasks.slots.into_iter().filter_map(|slot| slot.body)
    }
}
