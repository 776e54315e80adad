//! `#p`: named pipes that keep the bounds of each write.

use super::{Access, Attributes, DMDIR, Device, Error, File, Info, MAY_EXECUTE, MAY_WRITE, Result};
use bytes::{Buf, Bytes};
use parking_lot::Mutex;
use spe_sim::MemoryLimit;
use spe_sim::service::Stamp;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::task::Poll;

/// A write waits if it would leave more than this unread, unless the pipe is empty.
const CAPACITY: usize = 32 * 1024;
const MAX_PIPES: usize = 1 << 16;
/// What the memory limit is charged for keeping a write, besides its data.
const OVERHEAD: u64 = 64;

pub(super) struct Pipes {
    root: Info,
    pipes: BTreeMap<String, Arc<Mutex<Pipe>>>,
    last_id: u64,
    memory: MemoryLimit,
}

struct Pipe {
    /// The length is the number of unread bytes.
    info: Info,
    writes: VecDeque<(Bytes, Stamp)>,
    writers: usize,
    /// What the writers that have closed did before they closed. `None` until one has.
    closed: Option<Stamp>,
    memory: MemoryLimit,
}

impl Pipes {
    pub(super) fn new(memory: &MemoryLimit) -> Self {
        Self { root: Info::new(0, DMDIR | 0o777), pipes: BTreeMap::new(), last_id: 0, memory: memory.clone() }
    }

    fn find(&self, path: &str) -> Result<&Arc<Mutex<Pipe>>> {
        self.root.permit(MAY_EXECUTE)?;
        self.pipes.get(path).ok_or(Error::NOT_FOUND)
    }

    /// The pipes by name, about to be changed.
    fn entries_to_change(&mut self) -> Result<&mut BTreeMap<String, Arc<Mutex<Pipe>>>> {
        self.root.permit(MAY_WRITE | MAY_EXECUTE)?;
        self.root.touch();
        Ok(&mut self.pipes)
    }
}

impl Device for Pipes {
    fn stat(&self, path: &str) -> Result<Info> {
        Ok(if path.is_empty() { self.root } else { self.find(path)?.lock().info })
    }

    fn list(&self, _: &str) -> Result<Vec<String>> {
        Ok(self.pipes.keys().cloned().collect())
    }

    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>> {
        let pipe = self.find(path)?;
        pipe.lock().info.permit(access.rights())?;
        Ok(End::open(pipe, access))
    }

    fn create(&mut self, path: &str, mode: u32, access: Access) -> Result<Box<dyn File>> {
        if self.pipes.len() == MAX_PIPES {
            return Err(Error::NO_SPACE);
        }
        self.last_id += 1;
        let (info, memory) = (Info::new(self.last_id, mode), self.memory.clone());
        let pipe = Pipe { info, writes: VecDeque::new(), writers: 0, closed: None, memory };
        Ok(End::open(
            self.entries_to_change()?.entry(path.into()).or_insert(Arc::new(Mutex::new(pipe))),
            access,
        ))
    }

    fn create_directory(&mut self, _: &str, _: u32) -> Result<()> {
        Err(Error::NOT_PERMITTED)
    }

    fn remove(&mut self, path: &str) -> Result<()> {
        self.entries_to_change()?.remove(path).ok_or(Error::NOT_FOUND)?.lock().lose_name();
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str, _: bool) -> Result<()> {
        let pipes = self.entries_to_change()?;
        let pipe = pipes.remove(from).ok_or(Error::NOT_FOUND)?;
        pipes.insert(to.into(), pipe).inspect(|replaced| replaced.lock().lose_name());
        Ok(())
    }

    fn change(&mut self, path: &str, wanted: Attributes) -> Result<()> {
        match path {
            "" => self.root.apply(wanted),
            _ => self.find(path)?.lock().info.apply(wanted),
        }
        Ok(())
    }

    fn create_reopens(&self) -> bool {
        true
    }

    fn reset(&mut self) {
        for mut pipe in self.pipes.values().map(|pipe| pipe.lock()) {
            if pipe.writes.is_empty() {
                pipe.closed = None;
            }
        }
    }
}

impl Pipe {
    /// No writer can come now, so readers must not wait for one.
    fn lose_name(&mut self) {
        self.closed.get_or_insert_default();
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        self.memory.refund(self.info.length + OVERHEAD * self.writes.len() as u64);
    }
}

struct End {
    pipe: Arc<Mutex<Pipe>>,
    writes: bool,
}

impl End {
    fn open(pipe: &Arc<Mutex<Pipe>>, access: Access) -> Box<dyn File> {
        pipe.lock().writers += usize::from(access.write);
        Box::new(Self { pipe: pipe.clone(), writes: access.write })
    }
}

impl File for End {
    fn stat(&self) -> Result<Info> {
        Ok(self.pipe.lock().info)
    }

    fn read(&mut self, _: u64, count: usize, reply: &mut Vec<u8>) -> Result<Poll<Stamp>> {
        let pipe = &mut *self.pipe.lock();
        if count == 0 {
            return Ok(Poll::Ready(Stamp::default()));
        }
        let Some((data, stamp)) = pipe.writes.front_mut() else {
            return Ok(pipe.closed.clone().filter(|_| pipe.writers == 0).map_or(Poll::Pending, Poll::Ready));
        };
        let (count, stamp) = (count.min(data.len()), stamp.clone());
        reply.extend_from_slice(&data[..count]);
        data.advance(count);
        pipe.info.length -= count as u64;
        pipe.memory.refund(count as u64);
        if data.is_empty() {
            pipe.writes.pop_front();
            pipe.memory.refund(OVERHEAD);
        }
        Ok(Poll::Ready(stamp))
    }

    fn write(&mut self, _: u64, data: &[u8], stamp: &Stamp) -> Result<Poll<()>> {
        let mut pipe = self.pipe.lock();
        // The number of writes is bounded too, because empty ones fill nothing.
        let full = pipe.info.length as usize + data.len() > CAPACITY || pipe.writes.len() == CAPACITY;
        if full && !pipe.writes.is_empty() {
            return Ok(Poll::Pending);
        }
        pipe.memory.charge(data.len() as u64 + OVERHEAD)?;
        pipe.writes.push_back((Bytes::copy_from_slice(data), stamp.clone()));
        pipe.info.length += data.len() as u64;
        pipe.info.touch();
        Ok(Poll::Ready(()))
    }

    fn change(&self, wanted: Attributes) -> Result<()> {
        self.pipe.lock().info.apply(wanted);
        Ok(())
    }

    fn close(self: Box<Self>, stamp: &Stamp) {
        if self.writes {
            let mut pipe = self.pipe.lock();
            pipe.writers -= 1;
            pipe.closed.get_or_insert_default().merge(stamp);
        }
    }
}
