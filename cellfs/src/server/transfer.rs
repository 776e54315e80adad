//! Tread, Twrite and Tflush: the requests that can wait, and the one that ends a wait.

use super::connection::{Connection, State};
use super::error::{Error, Result};
use super::tree::Tree;
use super::wire::{self, Transfer};
use super::{ConnectionId, Server, limits};
use ninep::sansio::protocol::Rdata;
use spe_sim::{Message, Stamp};
use std::collections::VecDeque;
use std::task::Poll;

/// A reply's buffer starts no larger than this, since the file may have little to give.
const FIRST_CAPACITY: usize = 1024;

/// The reads and the writes that wait on one file, each oldest first.
pub(super) type Queues = [VecDeque<Waiter>; 2];

pub(super) struct Waiter {
    connection: ConnectionId,
    tag: u16,
    fid: u32,
    offset: u64,
    count: u32,
    data: Option<Box<[u8]>>,
    stamp: Stamp,
}

impl Connection {
    /// Carries out a transfer and answers it, unless it has to wait.
    fn attempt(&mut self, tree: &Tree, tag: u16, transfer: &Transfer, stamp: &Stamp) -> Poll<()> {
        let outcome = match transfer.data {
            None => self.read(tree, tag, transfer),
            Some(data) => self.write(tag, transfer, data, stamp),
        };
        outcome.unwrap_or_else(|error| {
            self.reply(tag, Err(error), None);
            Poll::Ready(())
        })
    }

    fn read(&mut self, tree: &Tree, tag: u16, transfer: &Transfer) -> Result<Poll<()>> {
        let count = transfer.count.min(self.iounit()) as usize;
        let fid = self.fids.get_mut(&transfer.fid).ok_or(Error::BAD_FID)?;
        let mut frame = Vec::with_capacity(wire::RREAD_HEADER + count.min(FIRST_CAPACITY));
        frame.resize(wire::RREAD_HEADER, 0);
        let outcome = match &mut fid.state {
            State::File { file, access, .. } if access.read => {
                file.read(transfer.offset, count, &mut frame)?
            }
            State::Directory(listing) => {
                listing.seek(transfer.offset, &mut self.held, || tree.list(&fid.place, fid.view))?;
                listing.read(tree, (&fid.place, fid.view), count, &mut frame)?;
                if listing.is_finished() {
                    listing.clear(&mut self.held);
                }
                Poll::Ready(Stamp::default())
            }
            _ => return Err(Error::BAD_FID),
        };
        Ok(outcome.map(|stamp| {
            let mut message = Message::new(wire::finish_rread(tag, frame));
            message.stamp = stamp;
            self.send(message);
        }))
    }

    fn write(&mut self, tag: u16, transfer: &Transfer, data: &[u8], stamp: &Stamp) -> Result<Poll<()>> {
        let outcome = match &mut self.fid(transfer.fid)?.state {
            State::File { file, access, .. } if access.write => file.write(transfer.offset, data, stamp)?,
            State::Directory(_) => return Err(Error::IS_DIRECTORY),
            _ => return Err(Error::BAD_FID),
        };
        Ok(outcome.map(|()| self.reply(tag, Ok(Rdata::write(transfer.count)), None)))
    }

    fn stop_waiting(&mut self, waiter: &Waiter) {
        self.pending.remove(&waiter.tag);
        self.held.give_back(waiter.data.as_ref().map_or(0, |data| data.len()));
    }
}

impl Server {
    pub(super) fn transfer(
        &mut self,
        id: ConnectionId,
        tag: u16,
        transfer: Transfer,
        stamp: &Stamp,
    ) -> Result<()> {
        let connection = self.connections.get(id)?;
        let fid = connection.fid(transfer.fid)?;
        let (file, writing) = (fid.qid.path, transfer.data.is_some());
        let queues = self.waiting.get(&file);
        // A small write may fit where an earlier, larger one did not, but must not overtake it.
        let must_queue = writing
            && matches!(fid.state, State::File { access, .. } if access.write)
            && queues.is_some_and(|[_, writes]| !writes.is_empty());
        if !must_queue && connection.attempt(&self.tree, tag, &transfer, stamp).is_ready() {
            if queues.is_some() {
                self.wake(file);
            }
            return Ok(());
        }
        if connection.peer.remote && connection.pending.len() >= limits::PENDING {
            return Err(Error::NO_BUFFERS);
        }
        let Transfer { fid, offset, count, data } = transfer;
        connection.held.take(data.map_or(0, <[u8]>::len))?;
        connection.pending.insert(tag, file);
        let (data, stamp) = (data.map(Box::from), stamp.clone());
        let waiter = Waiter { connection: id, tag, fid, offset, count, data, stamp };
        self.waiting.entry(file).or_default()[usize::from(writing)].push_back(waiter);
        Ok(())
    }

    /// Answers every request on `file` that need wait no longer.
    pub(super) fn wake(&mut self, file: u64) {
        let Some(queues) = self.waiting.get_mut(&file) else { return };
        let mut serve_first = |queue: &mut VecDeque<Waiter>| {
            let waiter = queue.front()?;
            let connection = self.connections.get(waiter.connection).ok()?;
            let Waiter { fid, offset, count, .. } = *waiter;
            let transfer = Transfer { fid, offset, count, data: waiter.data.as_deref() };
            connection.attempt(&self.tree, waiter.tag, &transfer, &waiter.stamp).is_ready().then_some(())?;
            connection.stop_waiting(waiter);
            queue.pop_front()
        };
        while queues.iter_mut().any(|queue| serve_first(queue).is_some()) {}
        if queues.iter().all(VecDeque::is_empty) {
            self.waiting.remove(&file);
        }
    }

    /// Withdraws the connection's `chosen` requests on `file`, and returns their tags. The caller
    /// must [`wake`](Self::wake) those that stood behind them.
    fn withdraw(&mut self, id: ConnectionId, file: u64, chosen: impl Fn(&Waiter) -> bool) -> Vec<u16> {
        let mut tags = Vec::new();
        if let (Some(queues), Ok(connection)) = (self.waiting.get_mut(&file), self.connections.get(id)) {
            for queue in queues {
                queue.retain(|waiter| {
                    let leaves = waiter.connection == id && chosen(waiter);
                    if leaves {
                        connection.stop_waiting(waiter);
                        tags.push(waiter.tag);
                    }
                    !leaves
                });
            }
        }
        tags
    }

    /// A flushed request is never answered, and has consumed nothing.
    pub(super) fn flush(&mut self, id: ConnectionId, tag: u16) -> Result<Rdata> {
        if let Some(&file) = self.connections.get(id)?.pending.get(&tag) {
            self.withdraw(id, file, |waiter| waiter.tag == tag);
            self.wake(file);
        }
        Ok(Rdata::flush())
    }

    /// Forgets all of a connection's waiting requests at once, so that none is served on the way out.
    pub(super) fn flush_all(&mut self, id: ConnectionId) -> Result<()> {
        let files: Vec<u64> = self.connections.get(id)?.pending.values().copied().collect();
        for &file in &files {
            self.withdraw(id, file, |_| true);
        }
        files.into_iter().for_each(|file| self.wake(file));
        Ok(())
    }

    /// Fails the requests that wait on a fid which is going away.
    pub(super) fn fail_waiters(&mut self, id: ConnectionId, fid: u32, file: u64) -> Result<()> {
        for tag in self.withdraw(id, file, |waiter| waiter.fid == fid) {
            self.connections.get(id)?.reply(tag, Err(Error::BAD_FID), None);
        }
        Ok(())
    }
}
