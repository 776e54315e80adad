//! The 9P client that each core, and the host, has.

mod errors;
mod open_file;
pub(crate) mod original;
mod path;
mod pipes;
mod transport;

pub(crate) use crate::protocol::bits;
pub(crate) use errors::io_error;
pub(crate) use open_file::OpenFile;
pub(crate) use original::Original;
pub(crate) use path::Path;
pub(crate) use transport::{Call, Transport, split_frames, waits_for};

use crate::protocol::{NO_FID, VERSION, wire};
use crate::{Error, ErrorKind, Result};
use ninep::sansio::protocol::{IOHDRSZ, MAXWELEM, Rdata, SharedBuf, Tdata};
use parking_lot::Mutex;
use pipes::{PipeEnds, TornWrites};
use slab::Slab;
use spe_sim::service::{Stamp, WaitNote};
use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

const ROOT_FID: u32 = 0;
/// The root and standard output each take a file slot.
pub(crate) const LIBRARY_SLOTS: usize = 2;

/// What bounds a session.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub max_files: usize,
    pub max_message: u32,
    pub memory: u64,
}

/// One connection to the server. The coroutines of a core share it.
pub(crate) struct Session {
    limits: Limits,
    /// Whether the server prints this connection's messages.
    pub debug: Arc<AtomicBool>,
    table: Mutex<Table>,
    decoding: Mutex<SharedBuf>,
    original: OnceLock<Arc<Original>>,
    /// Set for the sessions of a run, which share it.
    torn_writes: OnceLock<Arc<TornWrites>>,
}

#[derive(Default)]
struct Table {
    /// A fid is the index of its slot.
    slots: Slab<()>,
    /// Files that were dropped with no coroutine at hand to close them, and whether each is a pipe.
    abandoned: Vec<(u32, bool)>,
    posted: u16,
    pipe_ends: PipeEnds,
}

/// The sessions of one run, which check each other's writes to pipes and explain each other's waits.
pub(crate) struct RunPipes {
    sessions: Vec<Arc<Session>>,
    spes: usize,
}

impl RunPipes {
    /// There is a session for each of the `spes`, and then one for the PPE if it runs a program.
    pub fn watch(sessions: Vec<Arc<Session>>, spes: usize) -> Self {
        let torn_writes = Arc::<TornWrites>::default();
        for session in &sessions {
            session.torn_writes.get_or_init(|| torn_writes.clone());
        }
        Self { sessions, spes }
    }

    pub fn explain_waits(&self, ended: &[bool]) -> Vec<WaitNote> {
        let ends = self.sessions.iter().map(|session| session.table.lock().pipe_ends.clone());
        pipes::explain_waits(&ends.collect::<Vec<_>>(), self.spes, ended)
    }
}

impl Session {
    pub fn new(limits: Limits, debug: Arc<AtomicBool>) -> Arc<Self> {
        let table = Table { slots: Slab::from_iter([(ROOT_FID as usize, ())]), ..Table::default() };
        Arc::new(Self {
            limits,
            debug,
            table: Mutex::new(table),
            decoding: Mutex::default(),
            torn_writes: OnceLock::new(),
            original: OnceLock::new(),
        })
    }

    /// From now on, keeps to the original CellFS's limits.
    pub fn behave_as(&self, original: &Arc<Original>) {
        self.original.get_or_init(|| original.clone());
    }

    pub fn is_portable(&self) -> bool {
        self.original.get().is_some()
    }

    /// Agrees on the version and attaches to the root.
    pub fn attach(&self, via: &impl Transport, user: &str) -> Result<()> {
        let call = Call { operation: "attach to", path: &"the PPE".into() };
        self.call(via, call, Tdata::version(self.limits.max_message, VERSION))?;
        self.call(via, call, Tdata::attach(ROOT_FID, NO_FID, user, "")).map(drop)
    }

    /// The most data in one message.
    fn max_data(&self) -> usize {
        (self.limits.max_message - IOHDRSZ) as usize
    }

    pub fn explain(&self, error: Error, call: Call<'_>) -> Error {
        errors::explain(error, call.operation, call.path, self.limits.memory)
    }

    /// Opens a file with 9P's `mode` bits.
    pub fn open(self: &Arc<Self>, via: &impl Transport, path: &str, mode: u8) -> Result<OpenFile> {
        let path = Path::parse("open", path)?;
        let call = Call { operation: "open", path: &path.text };
        self.with_fid(via, call, &path.names, |fid| self.open_fid(via, call, &path, fid, mode))
    }

    /// Creates a file with 9P's `permissions` and `mode` bits. If it exists, opens it with `if_exists`
    /// added to the mode, unless it was to be a directory or exclusive.
    pub fn create_or_open(
        self: &Arc<Self>,
        via: &impl Transport,
        path: &str,
        permissions: u32,
        mode: u8,
        if_exists: u8,
    ) -> Result<OpenFile> {
        let path = Path::parse("create", path)?;
        let call = Call { operation: "create", path: &path.text };
        let (parent, name) = path.names.split_at(path.names.len() - 1);
        let must_be_new = mode & bits::EXCLUSIVE != 0 || permissions & bits::DMDIR != 0;
        let exists = |error: &Error| error.kind() == ErrorKind::Io(io::ErrorKind::AlreadyExists);
        let create = || {
            self.with_fid(via, call, parent, |fid| {
                match self.call(via, call, Tdata::create(fid, &*name[0], permissions, mode)) {
                    Err(error) if exists(&error) && !must_be_new => {
                        self.walk_once(via, call, fid, fid, name)?;
                        self.open_fid(via, call, &path, fid, mode | if_exists)
                    }
                    reply => OpenFile::new(self, via, &path, fid, mode, reply?),
                }
            })
        };
        match self.original.get().zip(via.caller()) {
            Some((original, caller)) => original.create(caller, &path, create),
            None => create(),
        }
    }

    /// Creates a file, or opens and truncates the one that exists.
    pub fn create(
        self: &Arc<Self>,
        via: &impl Transport,
        path: &str,
        permissions: u32,
        mode: u8,
    ) -> Result<OpenFile> {
        self.create_or_open(via, path, permissions, mode, bits::TRUNCATE)
    }

    pub fn create_dir(self: &Arc<Self>, via: &impl Transport, path: &str) -> Result<()> {
        self.create(via, path, bits::DMDIR | 0o777, bits::READ)?.close(via)
    }

    pub fn remove(&self, via: &impl Transport, path: &str) -> Result<()> {
        if let Some(caller) = via.caller().filter(|caller| self.is_portable() && !caller.is_ppe()) {
            original::report_removal(caller);
        }
        self.remove_unreported(via, path)
    }

    /// For a program whose source has shown already that the original cannot remove.
    pub fn remove_unreported(&self, via: &impl Transport, path: &str) -> Result<()> {
        let path = Path::parse("remove", path)?;
        let call = Call { operation: "remove", path: &path.text };
        let fid = self.with_fid(via, call, &path.names, Ok)?;
        // Tremove clunks the fid even when it fails.
        let removed = self.call(via, call, Tdata::remove(fid));
        self.free_slot(fid);
        self.original.get().inspect(|original| original.note_removal(&path));
        removed.map(drop).map_err(|error| self.explain(error, call))
    }

    fn open_fid(
        self: &Arc<Self>,
        via: &impl Transport,
        call: Call<'_>,
        path: &Path,
        fid: u32,
        mode: u8,
    ) -> Result<OpenFile> {
        let file = OpenFile::new(self, via, path, fid, mode, self.call(via, call, Tdata::open(fid, mode))?)?;
        if mode & bits::TRUNCATE != 0 {
            file.note_truncation(via, 0);
        }
        Ok(file)
    }

    /// Walks a new fid to `names` and hands it to `keep`. If either fails, the fid is given back.
    fn with_fid<T>(
        &self,
        via: &impl Transport,
        call: Call<'_>,
        names: &[String],
        keep: impl FnOnce(u32) -> Result<T>,
    ) -> Result<T> {
        self.close_abandoned(via);
        let fid = self.take_slot().map_err(|error| self.explain(error, call))?;
        let mut from = ROOT_FID;
        let kept = self.walk(via, call, &mut from, fid, names).and_then(|()| keep(fid));
        match &kept {
            Err(_) if from == fid => self.clunk_later(via, fid, Stamp::default()),
            Err(_) => self.free_slot(fid),
            Ok(_) => {}
        }
        kept.map_err(|error| self.explain(error, call))
    }

    /// Walks in as many messages as it takes. `from` becomes `fid` once that exists.
    fn walk(
        &self,
        via: &impl Transport,
        call: Call<'_>,
        from: &mut u32,
        fid: u32,
        mut names: &[String],
    ) -> Result<()> {
        let mut most = MAXWELEM;
        while *from != fid || !names.is_empty() {
            let mut size = wire::WALK_HEADER;
            let fits = |name: &&String| {
                size += 2 + name.len();
                size <= self.limits.max_message as usize
            };
            // The reply has 13 bytes a name, which the smallest message size allows for.
            let count = names.iter().take(most).take_while(fits).count().max(1).min(names.len());
            let walked = self.walk_once(via, call, *from, fid, &names[..count])?;
            if walked == count {
                (*from, names) = (fid, &names[count..]);
            } else {
                // A short walk gives no reason. Only the failure of a first name does.
                most = 1;
            }
        }
        Ok(())
    }

    fn walk_once(
        &self,
        via: &impl Transport,
        call: Call<'_>,
        from: u32,
        fid: u32,
        names: &[String],
    ) -> Result<usize> {
        match self.call(via, call, Tdata::walk(from, fid, names))?.0 {
            Rdata::Walk { wqids } if !wqids.is_empty() || names.is_empty() => Ok(wqids.len()),
            other => Err(transport::unexpected(&other)),
        }
    }

    fn take_slot(&self) -> Result<u32> {
        let slots = &mut self.table.lock().slots;
        if slots.len() >= self.limits.max_files {
            let message = format!(
                "too many open files: an SPE has {} slots, and the library uses {LIBRARY_SLOTS}; \
                 close some, share one between coroutines, or raise --max-files",
                self.limits.max_files
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(slots.insert(()) as u32)
    }

    fn free_slot(&self, fid: u32) {
        let mut table = self.table.lock();
        table.slots.remove(fid as usize);
        table.pipe_ends.close(fid);
    }

    /// Clunks without waiting. Requests stay in order, so the fid is free for the next one.
    fn clunk_later(&self, via: &impl Transport, fid: u32, stamp: Stamp) {
        self.post(via, Tdata::clunk(fid), stamp);
        self.free_slot(fid);
    }

    /// Closes the files that were dropped since the last call.
    pub fn close_abandoned(&self, via: &impl Transport) {
        let abandoned = std::mem::take(&mut self.table.lock().abandoned);
        for (fid, is_pipe) in abandoned {
            self.clunk_later(via, fid, via.stamp(is_pipe));
        }
    }
}
