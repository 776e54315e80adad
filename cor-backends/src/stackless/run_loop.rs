//! The part of an executor that stays on its thread: the coroutines, the ready queue and the loop.

use super::cores::Contender;
#[cfg(unix)]
use super::descriptors::Descriptors;
use super::inbox::TaskId;
use super::shared::{RemoteGuard, Shared};
use super::task::{Address, JoinHandle, Stop, Task};
use crate::Priority;
use crate::priority::PriorityQueue;
use crate::waiters::Waiters;
use slab::Slab;
use std::cell::RefCell;
use std::collections::HashMap;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::atomic::{Ordering, fence};
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};

/// Looking for a deadlock visits every coroutine, so it is done once the executor has slept this long.
const QUIET: Duration = Duration::from_millis(50);
/// How many of the coroutines in a deadlock the message lists.
const LISTED: usize = 10;

#[cfg(not(loom))]
thread_local!(static CURRENT: RefCell<Option<Rc<RunLoop>>> = const { RefCell::new(None) });
#[cfg(loom)]
loom::thread_local!(static CURRENT: RefCell<Option<Rc<RunLoop>>> = RefCell::new(None));

pub(super) struct RunLoop {
    pub(super) shared: Arc<Shared>,
    pub(super) remotes: RefCell<Weak<RemoteGuard>>,
    pub(super) timers: RefCell<Waiters<Instant>>,
    #[cfg(unix)]
    pub(super) descriptors: Descriptors,
    tasks: RefCell<Tasks>,
}

#[derive(Default)]
struct Tasks {
    slots: Slab<Rc<Task>>,
    started: u64,
    ready: PriorityQueue<Rc<Task>>,
}

impl Tasks {
    #[inline]
    fn wake(&mut self, id: TaskId) {
        if let Some(task) = self.slots.get(id.slot)
            && task.address.task == id
            && task.waiting.replace(false)
        {
            self.ready.push(task.address.priority, task.clone());
        }
    }
}

impl Wake for Address {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    #[inline]
    fn wake_by_ref(self: &Arc<Self>) {
        #[inline(never)]
        fn enqueue(Address { executor, task, priority }: &Address) {
            if !RunLoop::wake_if_current(executor, *task) {
                executor.wake_from_outside(*task, *priority);
            }
        }
        if !self.wake_if_polling() {
            enqueue(self);
        }
    }
}

impl RunLoop {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            remotes: RefCell::default(),
            timers: RefCell::default(),
            #[cfg(unix)]
            descriptors: Descriptors::default(),
            tasks: RefCell::default(),
        }
    }

    pub(super) fn current() -> Option<Rc<Self>> {
        CURRENT.try_with(|current| current.borrow().clone()).ok().flatten()
    }

    #[track_caller]
    pub(super) fn expect_current(function: &str) -> Rc<Self> {
        let Some(current) = Self::current() else {
            panic!("stackless::{function} works only inside a coroutine: start one with coroutine_run")
        };
        current
    }

    /// Makes this the thread's current loop until the guard is dropped, unless the thread has one.
    pub(super) fn enter(self: &Rc<Self>) -> Option<impl Sized> {
        if Self::current().is_some() {
            return None;
        }
        CURRENT.try_with(|current| current.replace(Some(self.clone()))).ok()?;
        #[cfg(all(feature = "mn", unix))]
        crate::mn::guest::set_aside_with(Some(Self::set_aside));
        Some(scopeguard::guard((), |()| {
            #[cfg(all(feature = "mn", unix))]
            crate::mn::guest::set_aside_with(None);
            drop(CURRENT.with(RefCell::take));
        }))
    }

    /// Hides the current loop from the other user threads of a worker, until the result is dropped.
    #[cfg(all(feature = "mn", unix))]
    fn set_aside() -> Box<dyn std::any::Any> {
        let restore = |run_loop| drop(CURRENT.with(|current| current.replace(run_loop)));
        Box::new((scopeguard::guard(CURRENT.with(RefCell::take), restore), super::task::set_aside_polling()))
    }

    /// The usual wake-up, from the executor's own thread, which needs no lock and no atomic operation.
    #[inline]
    fn wake_if_current(executor: &Arc<Shared>, task: TaskId) -> bool {
        let wake = |current: &RefCell<Option<Rc<Self>>>| match &*current.borrow() {
            Some(run_loop) if Arc::ptr_eq(&run_loop.shared, executor) => {
                run_loop.tasks.borrow_mut().wake(task);
                true
            }
            _ => false,
        };
        CURRENT.try_with(wake).unwrap_or(false)
    }

    pub(super) fn spawn<F: Future + 'static>(&self, future: F, priority: Priority) -> JoinHandle<F::Output> {
        let future = Box::pin(future);
        let tasks = &mut *self.tasks.borrow_mut();
        let id = TaskId { slot: tasks.slots.vacant_key(), number: tasks.started };
        tasks.started += 1;
        let address = Arc::new(Address { executor: self.shared.clone(), task: id, priority });
        let task = Task::new(address.clone(), address.into(), future);
        tasks.slots.insert(task.clone());
        tasks.ready.push(priority, task.clone());
        JoinHandle(task, PhantomData)
    }

    pub(super) fn run(&self) {
        let mut contender =
            self.shared.membership.as_ref().map(|membership| Contender::new(membership, &self.shared.inbox));
        loop {
            self.gather_wake_ups();
            let mut tasks = self.tasks.borrow_mut();
            if tasks.slots.is_empty() {
                return;
            }
            let has_core =
                contender.as_mut().is_none_or(|contender| contender.may_start(tasks.ready.bitmap()));
            let next = if has_core { tasks.ready.pop() } else { None };
            drop(tasks);
            let Some(task) = next else {
                self.sleep();
                continue;
            };
            match task.resume() {
                Stop::Yielded => self.tasks.borrow_mut().ready.push(task.address.priority, task),
                Stop::Waiting => task.waiting.set(true),
                Stop::Ended => drop(self.tasks.borrow_mut().slots.remove(task.address.task.slot)),
            }
        }
    }

    /// Queues what became ready outside, so that an urgent coroutine is seen while others keep us busy.
    #[inline]
    fn gather_wake_ups(&self) {
        if self.shared.inbox.levels() != 0 {
            let mut tasks = self.tasks.borrow_mut();
            self.shared.inbox.take().into_iter().for_each(|task| tasks.wake(task));
        }
        if self.awaits_events() {
            let now = Instant::now();
            std::iter::from_fn(|| self.timers.borrow_mut().pop_up_to(now)).for_each(Waker::wake);
            #[cfg(unix)]
            self.descriptors.check(now);
        }
    }

    #[inline]
    fn awaits_events(&self) -> bool {
        #[cfg(unix)]
        if !self.descriptors.is_empty() {
            return true;
        }
        !self.timers.borrow().is_empty()
    }

    #[cold]
    fn sleep(&self) {
        let inbox = &self.shared.inbox;
        let timeout =
            self.timers.borrow().earliest().map(|time| time.saturating_duration_since(Instant::now()));
        #[cfg(unix)]
        if !self.descriptors.is_empty() {
            return self.descriptors.sleep(inbox, timeout);
        }
        if timeout.is_some() || !self.tasks.borrow().ready.is_empty() {
            inbox.sleep(timeout);
        } else if !inbox.sleep(Some(QUIET)) {
            if let Some(waits) = self.deadlock() {
                panic!("deadlock: nothing is left to wake the stackless coroutines{waits}");
            }
            inbox.sleep(None);
        }
    }

    /// Says who waits for what, if every copy of every waker is filed under a key or a join of this
    /// executor. A copy anywhere else, such as in a channel, may still be woken by another thread.
    fn deadlock(&self) -> Option<String> {
        if self.remotes.borrow().strong_count() > 0 {
            return None;
        }
        let tasks = self.tasks.borrow();
        let alive = || tasks.slots.iter().map(|(_, task)| task);
        let mut waits: HashMap<*const (), Vec<String>> = HashMap::new();
        let mut note = |waker: &Waker, what: String| waits.entry(waker.data()).or_default().push(what);
        self.shared.keys.for_each_waiter(|key, waker| note(waker, format!("key {key}")));
        for task in alive() {
            if let Some(joiner) = &*task.joiner.borrow() {
                note(joiner, format!("coroutine {}", task.address.task.number));
            }
        }
        let waits_of = |task: &Task| waits.get(&task.waker.data()).map_or(&[][..], Vec::as_slice);
        let stuck = alive().all(|task| task.wakers_lent() == waits_of(task).len());
        // A thread that has just dropped its waker or remote may have posted a wake-up first.
        fence(Ordering::Acquire);
        if !stuck || self.shared.inbox.levels() != 0 {
            return None;
        }
        let line = |task: &Rc<Task>| match (task.address.task.number, waits_of(task)) {
            (number, []) => format!("\n  coroutine {number} waits for a future that kept no waker"),
            (number, waits) => format!("\n  coroutine {number} waits for {}", waits.join(" or ")),
        };
        let unlisted = alive().skip(LISTED).count();
        let rest = (unlisted > 0).then(|| format!("\n  and {unlisted} more"));
        Some(alive().take(LISTED).map(line).chain(rest).collect())
    }

    /// Drops every unfinished coroutine, and any that their destructors add.
    pub(super) fn cancel_all(&self) {
        loop {
            let mut tasks = self.tasks.borrow_mut();
            let started = tasks.started;
            let unfinished = std::mem::replace(&mut *tasks, Tasks { started, ..Tasks::default() });
            drop(tasks);
            if unfinished.slots.is_empty() {
                return;
            }
            unfinished.slots.iter().for_each(|(_, task)| task.cancel());
        }
    }
}
