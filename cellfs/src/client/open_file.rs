//! An open file, and the choice between the direct path and 9P.

use super::original::{MAX_DATA, OriginalFile};
use super::pipes::{PipeEnd, Side};
use super::transport::{Reply, unexpected};
use super::{Call, Path, Session, Transport, io_error};
use crate::protocol::devices::DeviceKind;
use crate::protocol::{bits, stat};
use crate::{Region, Result};
use ninep::sansio::protocol::{FileType, RawStat, Rdata, Tdata};
use spe_sim::service::{Access, Buffer, BufferMut, Caller, Direction, Target};
use std::io;
use std::sync::Arc;

/// A fid that is open. Dropping it closes it at its session's next [`Session::close_abandoned`].
pub(crate) struct OpenFile {
    session: Arc<Session>,
    path: Arc<str>,
    fid: u32,
    /// Its qid path.
    id: u64,
    /// Whether the MFC can reach it.
    direct: bool,
    is_pipe: bool,
    region: Option<Region>,
    readable: bool,
    writable: bool,
    appends: bool,
    closed: bool,
    /// Only under `--portable`.
    original: Option<Box<OriginalFile>>,
}

/// The MFC's rule for transfers of any length.
#[inline]
fn is_aligned(bytes: &[u8], offset: u64) -> bool {
    (bytes.as_ptr().addr() as u64 | bytes.len() as u64 | offset).is_multiple_of(16)
}

impl OpenFile {
    pub(super) fn new(
        session: &Arc<Session>,
        via: &impl Transport,
        path: &Path,
        fid: u32,
        mode: u8,
        (reply, region): Reply,
    ) -> Result<Self> {
        let (Rdata::Open { qid, .. } | Rdata::Create { qid, .. }) = reply else {
            return Err(unexpected(&reply));
        };
        let kind = path.device.kind;
        let is_file = !qid.ty.contains(FileType::DIRECTORY);
        let original = session.original.get().map(|shared| {
            let direct = region.clone().filter(|_| is_file && path.device.direct);
            let original = OriginalFile::new(shared, path, direct.map(|region| (qid.path, region)));
            via.caller().inspect(|&caller| original.note_opening(caller, bits::writes(mode)));
            Box::new(original)
        });
        let is_pipe = is_file && kind == DeviceKind::Pipes;
        if let Some(opener) = via.caller().filter(|_| is_pipe).map(Caller::party) {
            let end =
                PipeEnd { pipe: qid.path, opener, reads: bits::reads(mode), writes: bits::writes(mode) };
            session.table.lock().pipe_ends.open(fid, end);
        }
        Ok(Self {
            original,
            session: session.clone(),
            path: path.text.clone(),
            fid,
            id: qid.path,
            direct: is_file && path.device.direct,
            is_pipe,
            region,
            readable: bits::reads(mode),
            writable: bits::writes(mode),
            appends: mode & bits::APPEND != 0
                || qid.ty.contains(FileType::APPEND_ONLY)
                || kind == DeviceKind::Log,
            closed: false,
        })
    }

    pub fn session(&self) -> &Arc<Session> {
        &self.session
    }

    pub fn path(&self) -> &Arc<str> {
        &self.path
    }

    /// The bytes of a regular file, on any device.
    pub fn region(&self) -> Option<&Region> {
        self.region.as_ref()
    }

    /// The bytes of a file that the MFC can reach.
    #[inline]
    pub fn direct_region(&self) -> Option<&Region> {
        self.region.as_ref().filter(|_| self.direct)
    }

    /// Runs `act`, and names the operation and the path in its error.
    #[inline]
    pub fn with_context<T>(
        &self,
        operation: &'static str,
        act: impl FnOnce(Call<'_>) -> Result<T>,
    ) -> Result<T> {
        let call = Call { operation, path: &self.path };
        act(call).map_err(|error| self.session.explain(error, call))
    }

    /// Reads until `buffer` is full or the file ends. From a pipe, reads from at most one write.
    #[inline]
    pub fn read<B: BufferMut + ?Sized>(
        &self,
        caller: Caller<'_>,
        buffer: &mut B,
        offset: u64,
    ) -> Result<usize> {
        self.with_context("read", |call| {
            if !self.readable {
                return Err(io_error(io::ErrorKind::PermissionDenied, "it is open only for writing"));
            }
            if self.original.as_ref().is_some_and(|it| it.relays_read(caller, buffer.bytes(), offset)) {
                return self.read_via_ppe(caller, call, buffer, offset, MAX_DATA);
            }
            match self.direct_region() {
                Some(region) if caller.is_ppe() || is_aligned(buffer.bytes(), offset) => {
                    caller.get(region, offset, buffer)
                }
                _ => self.read_via_ppe(caller, call, buffer, offset, usize::MAX),
            }
        })
    }

    /// Whether a regular file may have more to give after a read of `count` bytes that was short.
    #[inline]
    pub fn may_have_cut_short(&self, count: usize) -> bool {
        self.original.is_some() && self.region.is_some() && count == MAX_DATA
    }

    /// Reads what the original's limit has left over.
    pub fn read_rest(&self, caller: Caller<'_>, buffer: &mut [u8], offset: u64) -> Result<usize> {
        self.with_context("read", |call| self.read_via_ppe(caller, call, buffer, offset, usize::MAX))
    }

    /// Writes all of `buffer`.
    #[inline]
    pub fn write<B: Buffer + ?Sized>(&self, caller: Caller<'_>, buffer: &B, offset: u64) -> Result<()> {
        self.with_context("write", |call| {
            if !self.writable {
                return Err(io_error(io::ErrorKind::PermissionDenied, "it is open only for reading"));
            }
            let write = |is_relayed: bool| match self.direct_region().filter(|_| !self.appends && !is_relayed)
            {
                Some(region) if caller.is_ppe() || is_aligned(buffer.bytes(), offset) => {
                    caller.put(region, offset, buffer)
                }
                _ => {
                    let target = self.target(buffer.bytes(), offset, self.appends);
                    let relay = caller.begin_relay(Direction::Put, target, buffer);
                    self.write_messages(caller, call, buffer, offset)?;
                    relay.finish_put(buffer);
                    Ok(())
                }
            };
            match &self.original {
                Some(original) => original.write(caller, (buffer.bytes(), offset), self.appends, write),
                None => write(false),
            }
        })
    }

    /// The server orders appends, so they neither race nor could have been direct.
    fn target(&self, buffer: &[u8], offset: u64, appending: bool) -> Target<'_> {
        let mut target = Target::new(&self.path, offset);
        target.region = self.region.as_ref().filter(|_| !appending);
        target.misaligned = self.direct && !appending && !is_aligned(buffer, offset);
        target
    }

    /// Until the result is dropped, a deadlock will know that `caller` waits on this pipe.
    fn use_pipe(&self, caller: Caller<'_>, side: Side) -> Option<impl Drop> {
        let coroutine = caller.coroutine();
        let set = move |used| self.session.table.lock().pipe_ends.set_in_use(coroutine, used);
        self.is_pipe.then(|| {
            set(Some((self.id, side)));
            scopeguard::guard((), move |()| set(None))
        })
    }

    fn read_via_ppe<B: BufferMut + ?Sized>(
        &self,
        caller: Caller<'_>,
        call: Call<'_>,
        buffer: &mut B,
        offset: u64,
        limit: usize,
    ) -> Result<usize> {
        let wanted = buffer.bytes().len().min(limit);
        if wanted == 0 {
            caller.yield_now();
            return Ok(0);
        }
        let most = self.session.max_data();
        let _in_use = self.use_pipe(caller, Side::Read);
        let fetch = |done: usize| {
            let request =
                Tdata::read(self.fid, offset.saturating_add(done as u64), (wanted - done).min(most) as u32);
            self.session.read(&caller, call, request)
        };
        let relay = caller.begin_relay(Direction::Get, self.target(buffer.bytes(), offset, false), buffer);
        let mut data = fetch(0)?;
        // A regular file fills the buffer in as many messages as that takes.
        if wanted > most && self.region.is_some() {
            let mut whole = data.to_vec();
            while data.len() == most && whole.len() < wanted {
                data = fetch(whole.len())?;
                whole.extend_from_slice(&data);
            }
            data = whole.into();
        }
        relay.finish_get(buffer, &data);
        self.original
            .as_ref()
            .filter(|_| data.is_empty())
            .inspect(|original| original.note_empty_read(caller));
        Ok(data.len())
    }

    fn write_messages<B: Buffer + ?Sized>(
        &self,
        caller: Caller<'_>,
        call: Call<'_>,
        buffer: &B,
        offset: u64,
    ) -> Result<()> {
        let (total, most) = (buffer.bytes().len(), self.session.max_data());
        // An empty write is still one message, which a pipe's reader sees.
        let starts = (0..total.max(1)).step_by(most);
        let request = |start: usize| {
            let piece = buffer.bytes()[start..total.min(start + most)].to_vec();
            Tdata::write(self.fid, offset.saturating_add(start as u64), piece)
        };
        let count = |reply: Reply| match reply.0 {
            Rdata::Write { count } => Ok(count as usize),
            other => Err(unexpected(&other)),
        };
        let _in_use = self.use_pipe(caller, Side::Write);
        let watched = (self.session.torn_writes.get().filter(|_| self.is_pipe && caller.is_checked()))
            .map(|writes| writes.begin(caller, (self.id, &self.path), total, most));
        let stamp = |start: usize| {
            let stamp = caller.stamp(self.is_pipe);
            watched.iter().filter(|_| start + most >= total).for_each(|write| write.finish(&stamp));
            stamp
        };
        let written = if !caller.can_wait() {
            // A destructor's last write, such as a `BufWriter`'s, is still worth keeping.
            starts.for_each(|start| self.session.post(&caller, request(start), stamp(start)));
            total
        } else if self.appends && !self.is_pipe {
            self.session
                .call_together(&caller, call, starts.map(request))?
                .into_iter()
                .map(count)
                .sum::<Result<usize>>()?
        } else {
            starts
                .map(|start| count(self.session.call_stamped(&caller, call, request(start), stamp(start))?))
                .sum::<Result<usize>>()?
        };
        match written == total {
            true => Ok(()),
            false => Err(io_error(
                io::ErrorKind::WriteZero,
                format!("only {written} of {total} bytes were written"),
            )),
        }
    }

    pub fn size(&self, caller: Caller<'_>) -> Result<u64> {
        self.with_context("stat", |call| match self.session.call(&caller, call, Tdata::stat(self.fid))?.0 {
            Rdata::Stat { stat, .. } => Ok(stat.length),
            other => Err(unexpected(&other)),
        })
    }

    pub fn resize(&self, caller: Caller<'_>, length: u64) -> Result<()> {
        self.with_context("resize", |call| {
            if !self.writable {
                return Err(io_error(io::ErrorKind::InvalidInput, "it is open only for reading"));
            }
            // A length of all ones would mean "leave alone".
            let entry = RawStat { length: length.min(u64::MAX - 1), ..stat::untouched() };
            self.session.call(&caller, call, stat::twstat(self.fid, entry))?;
            self.note_truncation(&caller, length);
            Ok(())
        })
    }

    pub(super) fn note_truncation(&self, via: &impl Transport, length: u64) {
        if let (Some(caller), Some(region)) = (via.caller(), &self.region) {
            caller.declare(Access::Truncate, region, length..u64::MAX);
        }
    }

    /// Closes the file and waits until the server has.
    pub fn close(mut self, via: &impl Transport) -> Result<()> {
        if !via.can_wait() {
            return Ok(());
        }
        self.closed = true;
        let stamp = via.stamp(self.is_pipe);
        let clunked = self.with_context("close", |call| {
            self.session.call_stamped(via, call, Tdata::clunk(self.fid), stamp)
        });
        self.session.free_slot(self.fid);
        clunked.map(drop)
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        if !self.closed {
            self.session.table.lock().abandoned.push((self.fid, self.is_pipe));
        }
    }
}
