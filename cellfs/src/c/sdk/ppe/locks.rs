//! Mutexes, conditions, barriers and semaphores. Each gives the checker order.

use super::thread::{Arguments, Lock, Thread};
use crate::c::sdk::abi::{Answer, Refusal};

const SERIAL_THREAD: usize = usize::MAX;

pub fn call(thread: &Thread<'_>, name: &str, [address, b, c, ..]: Arguments) -> Option<Answer> {
    let (at, memory) = (At { thread, address }, &thread.actor.chip.memory);
    let take_one = |lock: &mut Lock| lock.count.checked_sub(1).map(|rest| lock.count = rest);
    let or_error = |taken: Option<()>, number| taken.map(|()| 0).ok_or(Refusal::Errno(number));
    Some(match name {
        "pthread_mutex_lock" => at.lock(b != 0),
        "pthread_spin_lock" | "pthread_rwlock_wrlock" => at.lock(false),
        "pthread_mutex_trylock" | "pthread_spin_trylock" => {
            match at.attempt(|lock| at.take(lock, b != 0 && name.contains("mutex"))) {
                Some(()) => Ok(0),
                None => thread.actor.poll().map(|()| libc::EBUSY as usize),
            }
        }
        "pthread_rwlock_rdlock" => at
            .wait("lock", "a lock for reading", None, |lock| (lock.owner == 0).then(|| lock.count += 1))
            .map(|_| 0),
        "pthread_mutex_unlock" | "pthread_spin_unlock" | "pthread_rwlock_unlock" => Ok(at.unlock()),
        "pthread_cond_wait" => at.wait_on_condition(b, None),
        "pthread_cond_timedwait" => {
            thread.actor.deadline_at(c).and_then(|deadline| at.wait_on_condition(b, Some(deadline)))
        }
        "pthread_cond_signal" => Ok(at.give(|lock| _ = lock.queue.pop_front())),
        "pthread_cond_broadcast" => Ok(at.give(|lock| lock.queue.clear())),
        "pthread_barrier_init" => Ok(at.give(|lock| (lock.count, lock.size) = (0, c as u32 as usize))),
        "pthread_barrier_wait" => at.wait_at_barrier(),
        "pthread_barrier_destroy" => Ok(0),
        "sem_init" => Ok(at.give(|lock| lock.count = c as u32 as usize)),
        "sem_post" => Ok(at.give(|lock| lock.count += 1)),
        "sem_wait" => at.wait("take", "a semaphore", None, take_one).map(|_| 0),
        "sem_timedwait" => (thread.actor.deadline_at(b))
            .and_then(|deadline| at.wait("take", "a semaphore", Some(deadline), take_one))
            .and_then(|taken| or_error(taken, libc::ETIMEDOUT)),
        "sem_trywait" => thread.actor.poll().and_then(|()| or_error(at.attempt(take_one), libc::EAGAIN)),
        "sem_getvalue" => memory
            .write(b, at.attempt(|lock| Some(lock.count as i32)).unwrap_or(0))
            .map(|()| 0)
            .map_err(Refusal::from),
        _ => return None,
    })
}

/// The lock at one address, as one thread uses it.
struct At<'a> {
    thread: &'a Thread<'a>,
    address: usize,
}

impl At<'_> {
    /// If `change` works, this thread comes after all who have given to the lock. If not, it joins the waiters.
    fn attempt<T>(&self, change: impl FnOnce(&mut Lock) -> Option<T>) -> Option<T> {
        let (actor, mut locks) = (&self.thread.actor, self.thread.process.locks.lock());
        let lock = locks.entry(self.address).or_default();
        let value = change(lock);
        if value.is_some() {
            actor.caller.acquire(&lock.stamp)
        } else {
            lock.waiters.add(&actor.sleeper)
        }
        value
    }

    fn wait<T>(
        &self,
        operation: &'static str,
        subject: &str,
        deadline: Option<f64>,
        change: impl Fn(&mut Lock) -> Option<T>,
    ) -> Answer<Option<T>> {
        match self.attempt(&change) {
            None => self
                .thread
                .actor
                .wait_until(operation, &subject.into(), deadline, || Ok(self.attempt(&change))),
            value => Ok(value),
        }
    }

    /// Makes a change that others may be waiting for. Gives C's 0.
    fn give(&self, change: impl FnOnce(&mut Lock)) -> usize {
        let (actor, mut locks) = (&self.thread.actor, self.thread.process.locks.lock());
        let lock = locks.entry(self.address).or_default();
        lock.stamp.merge(&actor.caller.release());
        change(lock);
        let wake = actor.rouse(&mut lock.waiters);
        drop(locks);
        wake();
        0
    }

    fn take(&self, lock: &mut Lock, is_recursive: bool) -> Option<()> {
        let is_free = lock.count == 0 || is_recursive && lock.owner == self.thread.handle;
        is_free.then(|| (lock.owner, lock.count) = (self.thread.handle, lock.count + 1))
    }

    fn lock(&self, is_recursive: bool) -> Answer {
        self.wait("lock", "a mutex", None, |lock| self.take(lock, is_recursive)).map(|_| 0)
    }

    fn unlock(&self) -> usize {
        self.give(|lock| {
            lock.count = lock.count.saturating_sub(1);
            lock.owner = if lock.count == 0 { 0 } else { lock.owner };
        })
    }

    fn wait_on_condition(&self, mutex: usize, deadline: Option<f64>) -> Answer {
        let (mutex, own) = (At { thread: self.thread, address: mutex }, self.thread.handle);
        self.give(|lock| lock.queue.push_back(own));
        mutex.unlock();
        let signalled = self.wait("be signalled on", "a condition", deadline, |lock| {
            (!lock.queue.contains(&own)).then_some(())
        });
        self.thread
            .process
            .locks
            .lock()
            .entry(self.address)
            .and_modify(|lock| lock.queue.retain(|&other| other != own));
        let signalled = signalled?;
        mutex.lock(false).map(|_| signalled.map_or(libc::ETIMEDOUT as usize, |()| 0))
    }

    fn wait_at_barrier(&self) -> Answer {
        let (actor, mut arrival) = (&self.thread.actor, (0, false));
        self.give(|lock| {
            lock.count += 1;
            arrival = (lock.round, lock.count >= lock.size);
            if arrival.1 {
                // One who is late to wake must not learn of what others have done since.
                (lock.count, lock.round, lock.opening) = (0, lock.round + 1, std::mem::take(&mut lock.stamp));
            }
        });
        actor.wait("pass", &"a barrier".into(), || {
            let mut locks = self.thread.process.locks.lock();
            let lock = locks.entry(self.address).or_default();
            if lock.round == arrival.0 {
                lock.waiters.add(&actor.sleeper)
            } else {
                actor.caller.acquire(&lock.opening)
            }
            Ok((lock.round != arrival.0).then_some(()))
        })?;
        Ok(if arrival.1 { SERIAL_THREAD } else { 0 })
    }
}
