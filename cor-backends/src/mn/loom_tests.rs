//! Every interleaving of the ways in which threads wake each other. A lost wake-up shows as a deadlock of
//! the model. Loom cannot follow a switch of stacks, so a plain thread takes a worker's steps here.

use super::inbox::{Inbox, Start};
use super::parker::Parker;
use super::sync::channel;
use super::wait_list::WaitList;
use crate::TaskOptions;
use loom::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use loom::thread::spawn;
use std::sync::Arc;

/// Stands in for parking a native thread. Loom's own `unpark` also ends a wait for a mutex.
pub(super) mod thread {
    use loom::sync::{Condvar, Mutex};
    use std::{sync::Arc, task::Wake};

    #[derive(Default)]
    pub struct Token(Mutex<bool>, Condvar);
    pub type Thread = Arc<Token>;

    loom::thread_local!(static CURRENT: Thread = Thread::default());

    pub fn current() -> Thread {
        CURRENT.with(Arc::clone)
    }

    pub fn park() {
        let token = current();
        let mut unparked = token.0.lock().unwrap();
        while !std::mem::take(&mut *unparked) {
            unparked = token.1.wait(unparked).unwrap();
        }
    }

    impl Token {
        pub fn unpark(&self) {
            *self.0.lock().unwrap() = true;
            self.1.notify_one();
        }
    }

    impl Wake for Token {
        fn wake(self: Arc<Self>) {
            self.unpark();
        }
    }
}

fn model(test: fn()) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(test);
}

/// The inbox of the calling thread, which is to be the worker.
fn inbox() -> Arc<Inbox> {
    Arc::new(Inbox::new(thread::current().into()))
}

fn unpark_from_afar(parker: &Parker) {
    if parker.unpark() {
        parker.home.post_wake(parker.slot);
    }
}

#[test]
fn a_worker_sleeps_through_no_unpark() {
    model(|| {
        let (parker, news) = (Arc::new(Parker::new(inbox(), 7)), Arc::new(AtomicUsize::new(0)));
        for _ in 0..2 {
            let (parker, news) = (parker.clone(), news.clone());
            spawn(move || {
                news.fetch_add(1, Relaxed);
                unpark_from_afar(&parker);
            });
        }
        while news.load(Relaxed) < 2 {
            let mut asleep = parker.begin_park();
            while asleep {
                parker.home.sleep(thread::park);
                parker.home.take_wakes(|slot| asleep = slot != 7);
            }
            parker.end_park();
        }
    });
}

#[test]
fn a_timeout_and_an_unpark_that_race_queue_the_thread_once() {
    model(|| {
        let parker = Arc::new(Parker::new(inbox(), 0));
        assert!(parker.begin_park());
        let theirs = parker.clone();
        let other = spawn(move || unpark_from_afar(&theirs));
        let mut queued = usize::from(parker.unpark());
        other.join().unwrap();
        parker.home.take_wakes(|_| queued += 1);
        assert_eq!(queued, 1);
    });
}

#[test]
fn a_worker_sleeps_through_no_new_thread() {
    model(|| {
        let inbox = inbox();
        let theirs = inbox.clone();
        spawn(move || {
            theirs.post_start(Start { options: TaskOptions::new(), job: Box::new(|| ()) }, || false)
        });
        while inbox.take_start().is_none() {
            inbox.sleep(|| {
                if !inbox.has_starts() {
                    thread::park()
                }
            });
        }
    });
}

/// The steps of the mutex, whose own constructor is `const` and so cannot make loom's atomics.
#[test]
fn every_thread_gets_a_lock_while_one_starves_and_another_gives_way() {
    model(|| {
        let shared = Arc::new((WaitList::default(), AtomicBool::new(false)));
        let take_turns = |shared: Arc<(WaitList, AtomicBool)>, turns| {
            let (waiters, locked) = &*shared;
            for _ in 0..turns {
                waiters.wait_for(None, || locked.compare_exchange(false, true, Acquire, Relaxed).ok());
                assert!(locked.swap(false, Release));
                waiters.notify(1);
            }
        };
        let others = [(); 2].map(|()| shared.clone()).map(|shared| spawn(move || take_turns(shared, 1)));
        take_turns(shared, 2);
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}

#[test]
fn two_receivers_get_the_one_value_and_then_the_end() {
    model(|| {
        let (sender, receiver) = channel();
        let receiver = Arc::new(receiver);
        let others = [(); 2].map(|()| receiver.clone()).map(|receiver| spawn(move || receiver.recv().ok()));
        sender.send(5).unwrap();
        drop(sender);
        assert!(others.into_iter().filter_map(|other| other.join().unwrap()).eq([5]));
    });
}
