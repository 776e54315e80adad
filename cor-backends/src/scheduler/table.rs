//! Where each task is: in the ready queue, or blocked. A task keeps its place at the front of the queue
//! while it runs or is paused.

use crate::priority::{Front, PriorityQueue};
use crate::{Coroutine, Priority};
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::{self, ManuallyDrop};

/// Why a task suspended.
#[derive(Clone, Copy, PartialEq)]
pub enum Reason {
    Yield,
    Pause,
    Block,
}

type Body = Coroutine<(), Reason, ()>;

struct Entry {
    /// `None` while the task runs.
    body: Option<Body>,
    id: usize,
    priority: Priority,
}

/// Never borrowed while a task runs, so tasks can use it too.
#[derive(Default)]
pub struct Table(RefCell<Tasks>);

#[derive(Default)]
struct Tasks {
    ready: PriorityQueue<Entry>,
    paused: Option<Front>,
    /// While turns go by number: the number after that of the last task to get one.
    next_number: Option<usize>,
    /// Has a place for every number that was ever used.
    blocked: Vec<Option<Entry>>,
    free: BinaryHeap<Reverse<usize>>,
    closed: bool,
}

/// The running task's turn. Dropping it removes the task, whether that has returned or panicked.
pub struct Turn<'a> {
    table: &'a Table,
    front: Front,
    pub id: usize,
}

impl Drop for Turn<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.table.remove(self.front);
    }
}

impl Turn<'_> {
    /// Ends the turn of a task that has suspended.
    #[inline(always)]
    pub fn end(self, body: Body, reason: Reason) {
        let Self { table, front, id } = *ManuallyDrop::new(self);
        let tasks = &mut *table.0.borrow_mut();
        // The old value is `None`, and this spares the code that would drop it.
        mem::forget(tasks.ready.get_mut(front).body.replace(body));
        match reason {
            Reason::Yield => tasks.ready.send_to_back(front),
            Reason::Pause => tasks.paused = Some(front),
            Reason::Block => tasks.block(id, front),
        }
    }
}

impl Tasks {
    #[inline(always)]
    fn front(&mut self) -> Option<Front> {
        // `&` leaves one branch in every turn, where `&&` may leave two.
        if self.paused.is_none() & self.next_number.is_none() {
            return self.ready.front();
        }
        self.unusual_front()
    }

    #[cold]
    #[inline(never)]
    fn unusual_front(&mut self) -> Option<Front> {
        self.paused.take().or_else(|| self.front_by_number(self.next_number?))
    }

    fn front_by_number(&mut self, first: usize) -> Option<Front> {
        // Numbers below `first` wrap round to the far end.
        let front = self.ready.least_to_front(|entry| entry.id.wrapping_sub(first))?;
        self.next_number = Some(self.ready.get_mut(front).id + 1);
        Some(front)
    }

    fn block(&mut self, id: usize, front: Front) {
        self.blocked[id] = Some(self.ready.remove(front));
    }
}

impl Table {
    /// The number that [`add`](Self::add) will give, or `None` once the table is closed.
    #[inline]
    pub fn lowest_free(&self) -> Option<usize> {
        let tasks = self.0.borrow();
        (!tasks.closed).then(|| tasks.free.peek().map_or(tasks.blocked.len(), |lowest| lowest.0))
    }

    pub fn add(&self, body: Body, priority: Priority) {
        let tasks = &mut *self.0.borrow_mut();
        let Reverse(id) = tasks.free.pop().unwrap_or_else(|| {
            tasks.blocked.push(None);
            Reverse(tasks.blocked.len() - 1)
        });
        tasks.ready.push(priority, Entry { body: Some(body), id, priority });
    }

    pub fn take_turns_by_number(&self) {
        self.0.borrow_mut().next_number.get_or_insert(0);
    }

    fn remove(&self, front: Front) {
        let tasks = &mut *self.0.borrow_mut();
        tasks.free.push(Reverse(tasks.ready.remove(front).id));
    }

    /// Takes out the task to run.
    #[inline(always)]
    pub fn next(&self) -> Option<(Turn<'_>, Body)> {
        let tasks = &mut *self.0.borrow_mut();
        let front = tasks.front()?;
        let entry = tasks.ready.get_mut(front);
        let body = entry.body.take()?;
        Some((Turn { table: self, front, id: entry.id }, body))
    }

    #[inline]
    pub fn wake(&self, id: usize) {
        let tasks = &mut *self.0.borrow_mut();
        if let Some(entry) = tasks.blocked.get_mut(id).and_then(Option::take) {
            tasks.ready.push(entry.priority, entry);
        }
    }

    #[inline]
    pub fn has_ready(&self) -> bool {
        !self.0.borrow().ready.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        let tasks = self.0.borrow();
        tasks.blocked.len() - tasks.free.len()
    }

    /// Takes out every task, in number order.
    pub fn close(&self) -> impl Iterator<Item = Body> {
        let mut tasks = self.0.replace(Tasks { closed: true, ..Tasks::default() });
        while let Some(entry) = tasks.ready.pop() {
            let id = entry.id;
            tasks.blocked[id] = Some(entry);
        }
        tasks.blocked.into_iter().filter_map(|entry| entry?.body)
    }
}
