//! Where each task is. An unfinished task is in exactly one place: running, paused, ready or blocked.

use crate::priority::PriorityQueue;
use crate::{Coroutine, Priority};
use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Why a task suspended.
pub enum Reason {
    Yield,
    Pause,
    Block,
}

pub struct Entry {
    pub coroutine: Coroutine<(), Reason, ()>,
    id: u32,
    priority: Priority,
}

impl Entry {
    #[inline]
    pub fn id(&self) -> usize {
        self.id as usize
    }
}

#[derive(Default)]
pub struct Table {
    places: RefCell<Places>,
    closed: Cell<bool>,
}

#[derive(Default)]
struct Places {
    paused: Option<Entry>,
    ready: PriorityQueue<Entry>,
    /// Has a place for every number that was ever used.
    blocked: Vec<Option<Entry>>,
    free: BinaryHeap<Reverse<usize>>,
}

/// Frees a task's number, whether it returns or panics.
pub struct Ending<'a>(&'a Table, usize);

impl Drop for Ending<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.places.borrow_mut().free.push(Reverse(self.1));
    }
}

impl Table {
    /// The number that [`add`](Self::add) will give.
    #[inline]
    pub fn lowest_free(&self) -> usize {
        let places = self.places.borrow();
        places.free.peek().map_or(places.blocked.len(), |lowest| lowest.0)
    }

    #[inline]
    pub fn add(&self, coroutine: Coroutine<(), Reason, ()>, priority: Priority) {
        let id = self.lowest_free().try_into().expect("memory runs out long before the numbers do");
        let mut places = self.places.borrow_mut();
        if places.free.pop().is_none() {
            places.blocked.push(None);
        }
        places.ready.push(priority, Entry { coroutine, id, priority });
    }

    #[inline]
    pub fn free_on_drop(&self, id: usize) -> Ending<'_> {
        Ending(self, id)
    }

    /// Takes out the task to run.
    #[inline(always)]
    pub fn next(&self) -> Option<Entry> {
        let mut places = self.places.borrow_mut();
        if places.paused.is_some() { places.paused.take() } else { places.ready.pop() }
    }

    #[inline(always)]
    pub fn make_ready(&self, entry: Entry) {
        self.places.borrow_mut().ready.push(entry.priority, entry);
    }

    #[inline]
    pub fn pause(&self, entry: Entry) {
        self.places.borrow_mut().paused = Some(entry);
    }

    #[inline]
    pub fn block(&self, entry: Entry) {
        let id = entry.id();
        self.places.borrow_mut().blocked[id] = Some(entry);
    }

    #[inline]
    pub fn wake(&self, id: usize) {
        let mut places = self.places.borrow_mut();
        if let Some(entry) = places.blocked.get_mut(id).and_then(Option::take) {
            places.ready.push(entry.priority, entry);
        }
    }

    #[inline]
    pub fn has_ready(&self) -> bool {
        let places = self.places.borrow();
        places.paused.is_some() || !places.ready.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        let places = self.places.borrow();
        places.blocked.len() - places.free.len()
    }

    pub fn is_closed(&self) -> bool {
        self.closed.get()
    }

    /// Takes out every task, in number order.
    pub fn close(&self) -> impl Iterator<Item = Entry> {
        self.closed.set(true);
        while let Some(entry) = self.next() {
            self.block(entry);
        }
        self.places.take().blocked.into_iter().flatten()
    }
}
