//! Tread and Twrite, which can wait, and Tflush, which ends a wait.

use super::connection::{Connection, ConnectionId, Connections, State};
use super::limits;
use super::tree::Tree;
use crate::protocol::error::{Error, Result};
use crate::protocol::wire::Transfer;
use spe_sim::service::Stamp;
use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

/// The reads and the writes that wait on each file, by its qid path. Each queue has its oldest first.
#[derive(Default)]
pub(super) struct Waiting(pub BTreeMap<u64, [VecDeque<Waiter>; 2]>);

pub(super) struct Waiter {
    connection: ConnectionId,
    tag: u16,
    fid: u32,
    offset: u64,
    count: u32,
    data: Option<Box<[u8]>>,
    stamp: Stamp,
}

impl Waiter {
    /// Tells its connection that the request waits no longer.
    fn release(&self, connection: &mut Connection) {
        connection.pending.remove(&self.tag);
        connection.held.give_back(self.data.as_ref().map_or(0, |data| data.len()));
    }
}

impl Waiting {
    /// Carries out a transfer and answers it, or else keeps it until it can be.
    pub fn transfer(
        &mut self,
        clients: &mut Connections,
        tree: &Tree,
        id: ConnectionId,
        tag: u16,
        transfer: Transfer,
        stamp: &Stamp,
    ) -> Result<()> {
        let connection = clients.get(id)?;
        let fid = connection.fid(transfer.fid)?;
        let (file, writing) = (fid.qid.path, transfer.data.is_some());
        let queues = self.0.get(&file);
        // A small write may fit where an earlier, larger one did not, but must not overtake it.
        let must_queue = writing
            && matches!(fid.state, State::File { access, .. } if access.write)
            && queues.is_some_and(|[_, writes]| !writes.is_empty());
        if !must_queue && connection.attempt(tree, tag, &transfer, stamp).is_ready() {
            if queues.is_some() {
                self.wake(clients, tree, file);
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
        self.0.entry(file).or_default()[usize::from(writing)].push_back(waiter);
        Ok(())
    }

    /// Answers every request on `file` that need wait no longer.
    pub fn wake(&mut self, clients: &mut Connections, tree: &Tree, file: u64) {
        let Some(queues) = self.0.get_mut(&file) else { return };
        let mut serve_first = |queue: &mut VecDeque<Waiter>| {
            let waiter = queue.front()?;
            let connection = clients.get(waiter.connection).ok()?;
            let Waiter { fid, offset, count, .. } = *waiter;
            let transfer = Transfer { fid, offset, count, data: waiter.data.as_deref() };
            connection.attempt(tree, waiter.tag, &transfer, &waiter.stamp).is_ready().then_some(())?;
            waiter.release(connection);
            queue.pop_front()
        };
        while queues.iter_mut().any(|queue| serve_first(queue).is_some()) {}
        if queues.iter().all(VecDeque::is_empty) {
            self.0.remove(&file);
        }
    }

    /// Withdraws the connection's `chosen` requests on `file`, and returns their tags. The caller
    /// must [`wake`](Self::wake) those that stood behind them.
    fn withdraw(
        &mut self,
        clients: &mut Connections,
        id: ConnectionId,
        file: u64,
        chosen: impl Fn(&Waiter) -> bool,
    ) -> Vec<u16> {
        let mut tags = Vec::new();
        if let (Some(queues), Ok(connection)) = (self.0.get_mut(&file), clients.get(id)) {
            for queue in queues {
                queue.retain(|waiter| {
                    let leaves = waiter.connection == id && chosen(waiter);
                    if leaves {
                        waiter.release(connection);
                        tags.push(waiter.tag);
                    }
                    !leaves
                });
            }
        }
        tags
    }

    /// Forgets the connection's requests with these `tags`. They are never answered, and have consumed nothing.
    pub fn flush(
        &mut self,
        clients: &mut Connections,
        tree: &Tree,
        id: ConnectionId,
        tags: RangeInclusive<u16>,
    ) -> Result<()> {
        let files: Vec<u64> = clients.get(id)?.pending.range(tags.clone()).map(|(_, &file)| file).collect();
        // All go before any other is woken, so that none is served on the way out.
        for &file in &files {
            self.withdraw(clients, id, file, |waiter| tags.contains(&waiter.tag));
        }
        files.into_iter().for_each(|file| self.wake(clients, tree, file));
        Ok(())
    }

    /// Fails the requests that wait on a fid which is going away.
    pub fn fail(&mut self, clients: &mut Connections, id: ConnectionId, fid: u32, file: u64) -> Result<()> {
        for tag in self.withdraw(clients, id, file, |waiter| waiter.fid == fid) {
            clients.get(id)?.reply(tag, Err(Error::BAD_FID), None);
        }
        Ok(())
    }
}
