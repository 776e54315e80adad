//! A queue from many senders to one receiver.

use super::park::deadline_after;
use super::wait_list::WaitList;
use parking_lot::Mutex;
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
pub struct Receiver<T>(Arc<Channel<T>>);

/// An unbounded channel, like [`std::sync::mpsc::channel`].
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let state = Mutex::new(State { queue: Some(VecDeque::new()), senders: 1 });
    let channel = Arc::new(Channel { state, receivers: WaitList::new() });
    (Sender(channel.clone()), Receiver(channel))
}

impl<T> Sender<T> {
    /// Queues `value` without waiting, or gives it back if the receiver has gone.
    pub fn send(&self, value: T) -> Result<(), SendError<T>> {
        match &mut self.0.state.lock().queue {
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

    /// Takes a value if one is waiting.
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        let mut state = self.0.state.lock();
        let otherwise = if state.senders == 0 { TryRecvError::Disconnected } else { TryRecvError::Empty };
        state.queue.as_mut().and_then(VecDeque::pop_front).ok_or(otherwise)
    }

    fn recv_until(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let attempt = || match self.try_recv() {
            Err(TryRecvError::Empty) => None,
            result => Some(result.map_err(|_| RecvTimeoutError::Disconnected)),
        };
        self.0.receivers.wait_for(deadline, attempt).unwrap_or(Err(RecvTimeoutError::Timeout))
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
        self.0.state.lock().senders += 1;
        Self(self.0.clone())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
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
        let unread = self.0.state.lock().queue.take();
        drop(unread);
    }
}

opaque_debug!(Sender<T>, Receiver<T>);
