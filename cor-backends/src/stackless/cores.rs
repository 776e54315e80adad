//! Sharing out cores through the system bitmap.
//!
//! Each executor's bitmap has a bit for every priority at which it has a ready coroutine. Those of the
//! executors that wait for a core are ORed into the system bitmap, which those that have one consult.

use super::inbox::Inbox;
use crate::Priority;
use crate::sync::{Mutex, atomic::AtomicU64, lock};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// When an executor gives its core to one with a more urgent coroutine.
///
/// Under both policies a running coroutine is never interrupted, an executor with nothing ready gives up its
/// core at once, and equally urgent executors take turns at clock ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// By the next clock tick. Less urgent work may start until then, but cores change hands less often.
    Relaxed,
    /// Before it starts another coroutine.
    Strict,
}

pub(super) struct Cores {
    pub(super) policy: Policy,
    pub(super) tick: Duration,
    epoch: Instant,
    /// The system bitmap. Written under the lock.
    waiting: AtomicU64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The executors that are running, by number.
    members: BTreeMap<u64, Member>,
    free_cores: usize,
    last_number: u64,
    tickets: u64,
}

struct Member {
    inbox: Arc<Inbox>,
    /// Its bitmap. Out of date while it has a core.
    ready: u64,
    has_core: bool,
    /// Its place among equally urgent members, and when it took it.
    ticket: u64,
    since: Instant,
}

impl Member {
    fn waits(&self) -> bool {
        self.ready != 0 && !self.has_core
    }
}

impl Cores {
    pub(super) fn new(count: usize, policy: Policy, tick: Duration) -> Self {
        let state = Mutex::new(State { free_cores: count, ..State::default() });
        Self { policy, tick, epoch: Instant::now(), waiting: AtomicU64::new(0), state }
    }

    pub(super) fn bitmap(&self) -> u64 {
        self.waiting.load(Relaxed)
    }

    /// Gives the free cores to the most urgent members, and publishes what the rest wait for.
    /// The member with the number `awake` needs no signal.
    fn share_out(&self, state: &mut State, awake: Option<u64>) {
        while state.free_cores > 0 {
            let waiting = state.members.iter_mut().filter(|(_, member)| member.waits());
            let first = waiting.min_by_key(|(_, member)| (member.ready.trailing_zeros(), member.ticket));
            let Some((&number, member)) = first else { break };
            member.has_core = true;
            state.free_cores -= 1;
            if awake != Some(number) {
                member.inbox.signal();
            }
        }
        let waiting = state.members.values().filter(|member| member.waits());
        self.waiting.store(waiting.fold(0, |bitmap, member| bitmap | member.ready), Relaxed);
    }

    /// The first tick after `time`, in nanoseconds from the epoch.
    fn tick_after(&self, time: Instant) -> u128 {
        ((time - self.epoch).as_nanos() + 1).next_multiple_of(self.tick.as_nanos())
    }
}

impl State {
    fn join_line(&mut self, number: u64) {
        self.tickets += 1;
        if let Some(member) = self.members.get_mut(&number) {
            (member.ticket, member.since) = (self.tickets, Instant::now());
        }
    }
}

/// An executor's right to compete for a system's cores.
pub(super) struct Membership {
    system: Arc<Cores>,
    number: u64,
}

impl Membership {
    pub(super) fn new(system: &Arc<Cores>) -> Self {
        let mut state = lock(&system.state);
        state.last_number += 1;
        Self { system: system.clone(), number: state.last_number }
    }

    /// Adds to the executor's bitmap. The waking thread does this itself, so that the wake-up counts at
    /// once, however late the executor's own thread is scheduled.
    pub(super) fn announce(&self, priority: Priority) {
        let mut state = lock(&self.system.state);
        let Some(member) = state.members.get_mut(&self.number) else { return };
        let was_idle = member.ready == 0;
        member.ready |= priority.bit();
        if was_idle {
            state.join_line(self.number);
        }
        self.system.share_out(&mut state, None);
    }
}

/// A running executor's dealings with its system. Dropping it frees the core, also after a panic.
pub(super) struct Contender<'a> {
    system: &'a Cores,
    number: u64,
    /// When the executor took up the core that it has.
    began: Option<Instant>,
    /// The rival bits last seen, and the tick at which they get the core.
    due: (u64, u128),
}

impl<'a> Contender<'a> {
    pub(super) fn new(membership: &'a Membership, inbox: &Arc<Inbox>) -> Self {
        let member =
            Member { inbox: inbox.clone(), ready: 0, has_core: false, ticket: 0, since: Instant::now() };
        lock(&membership.system.state).members.insert(membership.number, member);
        Self { system: &membership.system, number: membership.number, began: None, due: (0, 0) }
    }

    /// Whether the executor may start the most urgent coroutine in its bitmap. If not, it should sleep on
    /// its inbox and ask again.
    #[inline]
    pub(super) fn may_start(&mut self, ready: u64) -> bool {
        if let Some(began) = self.began
            && ready != 0
        {
            // The lowest bit of `ready`, and every bit below it.
            let as_urgent = ready ^ (ready - 1);
            let rivals = self.system.waiting.load(Relaxed) & as_urgent;
            let outranked = self.system.policy == Policy::Strict && rivals & !ready != 0;
            if rivals == 0 || !(outranked || self.tick_has_come(rivals, began)) {
                return true;
            }
        }
        self.compete(ready)
    }

    /// The clock is read here rather than kept by a thread, so an idle system has no ticks to pay for and a
    /// tick is never delivered late.
    fn tick_has_come(&mut self, rivals: u64, began: Instant) -> bool {
        let now = self.system.epoch.elapsed().as_nanos();
        if self.due.0 != rivals || self.due.1 <= now {
            let state = lock(&self.system.state);
            let waiting =
                state.members.values().filter(|member| member.waits() && member.ready & rivals != 0);
            let Some(since) = waiting.map(|member| member.since).min() else { return false };
            self.due = (rivals, self.system.tick_after(since.max(began)));
        }
        self.due.1 <= now
    }

    /// Puts back the core, if the executor has one, and asks for one afresh.
    #[cold]
    fn compete(&mut self, ready: u64) -> bool {
        let state = &mut *lock(&self.system.state);
        let member = state.members.get_mut(&self.number).expect("a running executor is a member");
        let posted = member.inbox.levels();
        let was_idle = std::mem::replace(&mut member.ready, ready | posted) == 0;
        state.free_cores += usize::from(std::mem::take(&mut member.has_core));
        if was_idle || self.began.is_some() {
            state.join_line(self.number);
        }
        self.system.share_out(state, Some(self.number));
        self.began = state.members[&self.number].has_core.then(Instant::now);
        self.due = (0, 0);
        // A core won for a coroutine still in the inbox must not go to a less urgent one.
        self.began.is_some() && ready.trailing_zeros() <= posted.trailing_zeros()
    }
}

impl Drop for Contender<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.system.state);
        if state.members.remove(&self.number).is_some_and(|member| member.has_core) {
            state.free_cores += 1;
        }
        self.system.share_out(&mut state, None);
    }
}
