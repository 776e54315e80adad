//! A queue from many senders to one receiver.

use super::context;
use super::park::deadline_after;
use super::wait_list::WaitList;
use crate::sync::{Mutex, lock};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError};
use std::time::{Duration, Instant};

struct Channel<T> {
    state: Mutex<State<T>>,
    receivers: WaitList,
}

struct State<T> {
    /// `None` once the receiver has gone.
    queue: Option<VecDeque<T>>,
    senders: usize,
}

/// The sending end of a [`channel`]. Clone it for more senders.
pub struct Sender<T>(Arc<Channel<T>>);

/// The receiving end of a [`channel`]. As an iterator it ends when every sender has gone.
///
/// Threads that share it are served as fairly as by a [`Mutex`](super::sync::Mutex).
pub struct Receiver<T>(Arc<Channel<T>>);

/// An unbounded channel, like [`std::sync::mpsc::channel`].
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let state = Mutex::new(State { queue: Some(VecDeque::new()), senders: 1 });
    let channel = Arc::new(Channel { state, receivers: WaitList::default() });
    (Sender(channel.clone()), Receiver(channel))
}

impl<T> Sender<T> {
    /// Queues `value` without waiting, or gives it back if the receiver has gone.
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        match &mut lock(&self.0.state).queue {
            Some(queue) => queue.push_back(value),
            None => return Err(SendError(value)),
        }
        self.0.receivers.notify(1);
        Ok(())
    }
}

impl<T> Receiver<T> {
    /// Waits for a value. Fails once the channel is empty and every sender has gone.
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_until(None).map_err(|_| RecvError)
    }

    /// Like [`recv`](Self::recv), but gives up after `timeout`.
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(deadline_after(timeout))
    }

    /// Takes a value if one is waiting, and not being kept for another receiving thread.
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.0.receivers.overtake(|| self.take()) {
            Some(result) => result.map_err(TryRecvError::from),
            None => Err(TryRecvError::Empty),
        }
    }

    /// `None` while the channel is empty but more may come.
    fn take(&self) -> Option<Result<T, RecvError>> {
        let mut state = lock(&self.0.state);
        let value = state.queue.as_mut().and_then(VecDeque::pop_front);
        (value.is_some() || state.senders == 0).then(|| value.ok_or(RecvError))
    }

    fn recv_until(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        context::spend();
        Ok(self.0.receivers.wait_for(deadline, || self.take()).ok_or(RecvTimeoutError::Timeout)??)
    }
}

impl<T> Iterator for Receiver<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.recv().ok()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        lock(&self.0.state).senders += 1;
        Self(self.0.clone())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.senders -= 1;
        if state.senders == 0 {
            drop(state);
            self.0.receivers.notify(usize::MAX);
        }
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        // The values are dropped after the lock, since their destructors may use this channel.
        let unread = lock(&self.0.state).queue.take();
        drop(unread);
    }
}

opaque_debug!(Sender<T>, Receiver<T>);
