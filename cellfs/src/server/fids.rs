//! The life of a fid: attach, walk, open or create, and clunk or remove.

use super::connection::{Fid, State};
use super::devices::{Access, DMAPPEND, DMDIR, DMEXCL, DMTMP, File, Info};
use super::error::{Error, Result};
use super::listing::Listing;
use super::tree::{Place, View};
use super::{ConnectionId, Server, limits, wire};
use ninep::sansio::protocol::{FileType, MAXWELEM, NineP, Qid, Rdata};
use spe_sim::{Region, Stamp};

const OWRITE: u8 = 1;
const ORDWR: u8 = 2;
const OEXCL: u8 = 4;
const OTRUNC: u8 = 0x10;
const ORCLOSE: u8 = 0x40;
const OAPPEND: u8 = 0x80;

/// The bits of a file's mode that mean something here.
pub(super) const KNOWN_MODE: u32 = DMDIR | DMAPPEND | DMEXCL | DMTMP | 0o777;

/// What Ropen and Rcreate carry.
pub(super) struct Opened {
    pub qid: Qid,
    pub iounit: u32,
    pub region: Option<Region>,
}

/// What the open `mode` asks of a file with the given permission bits.
fn access(mode: u8, permissions: u32) -> Result<Access> {
    let append_only = permissions & DMAPPEND != 0;
    let access = Access {
        read: mode & 3 != OWRITE,
        write: matches!(mode & 3, OWRITE | ORDWR),
        truncate: mode & OTRUNC != 0 && !append_only,
        append: mode & OAPPEND != 0 || append_only,
    };
    if permissions & DMDIR != 0 && (access.modifies() || mode & ORCLOSE != 0) {
        return Err(Error::IS_DIRECTORY);
    }
    Ok(access)
}

impl Server {
    pub(super) fn attach(&mut self, id: ConnectionId, number: u32, name: &str) -> Result<Rdata> {
        let connection = self.connections.get(id)?;
        connection.check_new_fid(number)?;
        let name = name.trim_matches('/');
        let view = View { host_devices: connection.peer.host_devices, one_device: !name.is_empty() };
        let (place, info) =
            self.tree.step(&Place::default(), if name.is_empty() { "." } else { name }, view)?;
        let qid = place.qid(&info);
        connection.fids.insert(number, Fid { place, view, qid, state: State::Walked });
        Ok(Rdata::attach(qid))
    }

    pub(super) fn walk(&mut self, id: ConnectionId, from: u32, to: u32, names: &[String]) -> Result<Rdata> {
        let connection = self.connections.get(id)?;
        if names.len() > MAXWELEM {
            return Err(Error::INVALID);
        }
        if wire::HEADER + 2 + names.len() * Qid::default().n_bytes() > connection.msize as usize {
            return Err(Error::MESSAGE_TOO_LONG);
        }
        let start = connection.walked_fid(from)?;
        let (mut place, view, mut qid) = (start.place.clone(), start.view, start.qid);
        if to != from {
            connection.check_new_fid(to)?;
        }
        let mut qids = Vec::with_capacity(names.len());
        for name in names {
            let in_directory = qid.ty.contains(FileType::DIRECTORY);
            match if in_directory { self.tree.step(&place, name, view) } else { Err(Error::NOT_DIRECTORY) } {
                Ok((next, info)) => (qid, place) = (next.qid(&info), next),
                Err(error) if qids.is_empty() => return Err(error),
                // A short Rwalk tells how far it got, and leaves both fids as they were.
                Err(_) => return Ok(Rdata::walk(qids)),
            }
            qids.push(qid);
        }
        connection.fids.insert(to, Fid { place, view, qid, state: State::Walked });
        Ok(Rdata::walk(qids))
    }

    pub(super) fn open(&mut self, id: ConnectionId, number: u32, mode: u8) -> Result<Opened> {
        let place = self.connections.get(id)?.walked_fid(number)?.place.clone();
        let info = self.tree.stat(&place)?;
        self.open_existing(id, number, place, &info, mode)
    }

    fn open_existing(
        &mut self,
        id: ConnectionId,
        number: u32,
        place: Place,
        info: &Info,
        mode: u8,
    ) -> Result<Opened> {
        let access = access(mode, info.mode)?;
        if info.is_directory() {
            return self.finish_open(id, number, place, None, mode);
        }
        if info.mode & DMEXCL != 0 && self.open_counts.contains_key(&place.qid(info).path) {
            return Err(Error::BUSY);
        }
        self.check_host_files(id, &place)?;
        let file = self.tree.device(&place)?.open(&place.path, access)?;
        self.finish_open(id, number, place, Some((file, access)), mode)
    }

    pub(super) fn create(
        &mut self,
        id: ConnectionId,
        number: u32,
        name: &str,
        permissions: u32,
        mode: u8,
    ) -> Result<Opened> {
        let directory = self.connections.get(id)?.walked_fid(number)?.place.clone();
        let parent = self.tree.stat(&directory)?;
        if !parent.is_directory() {
            return Err(Error::NOT_DIRECTORY);
        }
        let place = directory.join(name)?;
        let is_directory = permissions & DMDIR != 0;
        let device = self.tree.device(&place)?;
        match device.stat(&place.path) {
            Ok(info) if device.create_reopens() && mode & OEXCL == 0 && !is_directory => {
                return self.open_existing(id, number, place, &info, mode);
            }
            Ok(_) => return Err(Error::EXISTS),
            Err(Error::NOT_FOUND) => {}
            Err(error) => return Err(error),
        }
        // A new file allows no more than its directory does.
        let inherited = if is_directory { 0o777 } else { 0o666 };
        let permissions = permissions & KNOWN_MODE & (!inherited | parent.mode);
        let access = access(mode, permissions)?;
        if is_directory {
            device.create_directory(&place.path, permissions)?;
            return self.finish_open(id, number, place, None, mode);
        }
        self.check_host_files(id, &place)?;
        let file = self.tree.device(&place)?.create(&place.path, permissions, access)?;
        self.finish_open(id, number, place, Some((file, access)), mode)
    }

    fn check_host_files(&mut self, id: ConnectionId, place: &Place) -> Result<()> {
        let connection = self.connections.get(id)?;
        let full = connection.peer.remote && connection.host_files >= limits::HOST_FILES;
        if full && self.tree.is_host(place) { Err(Error::TOO_MANY_FILES) } else { Ok(()) }
    }

    /// Makes the fid stand for an open `file`, or for an open directory if there is none.
    fn finish_open(
        &mut self,
        id: ConnectionId,
        number: u32,
        place: Place,
        file: Option<(Box<dyn File>, Access)>,
        mode: u8,
    ) -> Result<Opened> {
        let connection = self.connections.get(id)?;
        let qid = place.qid(&file.as_ref().map_or_else(|| self.tree.stat(&place), |(file, _)| file.stat())?);
        let mut region = None;
        let state = match file {
            None => State::Directory(Listing::default()),
            Some((file, access)) => {
                *self.open_counts.entry(qid.path).or_default() += 1;
                connection.host_files += usize::from(self.tree.is_host(&place));
                region = file.region().filter(|_| !connection.peer.remote).cloned();
                region.iter().for_each(|region| region.rename(&self.tree.full_name(&place)));
                State::File { file, access, remove_on_close: mode & ORCLOSE != 0 }
            }
        };
        let fid = connection.fid(number)?;
        *fid = Fid { place, view: fid.view, qid, state };
        Ok(Opened { qid, iounit: connection.iounit(), region })
    }

    /// Forgets a fid, even if its file was to be removed and cannot be.
    pub(super) fn clunk(&mut self, id: ConnectionId, number: u32, remove: bool, stamp: &Stamp) -> Result<()> {
        let Fid { place, qid, state, .. } =
            self.connections.get(id)?.fids.remove(&number).ok_or(Error::BAD_FID)?;
        self.fail_waiters(id, number, qid.path)?;
        let connection = self.connections.get(id)?;
        let unwanted = remove || matches!(state, State::File { remove_on_close: true, .. });
        match state {
            State::Walked => {}
            State::Directory(mut listing) => listing.clear(&mut connection.held),
            State::File { file, .. } => {
                file.close(stamp);
                connection.host_files -= usize::from(self.tree.is_host(&place));
                match self.open_counts.get_mut(&qid.path) {
                    Some(count) if *count > 1 => *count -= 1,
                    _ => drop(self.open_counts.remove(&qid.path)),
                }
            }
        }
        let removed = if unwanted { self.remove(&place, qid) } else { Ok(()) };
        self.wake(qid.path);
        if remove { removed } else { Ok(()) }
    }

    fn remove(&mut self, place: &Place, qid: Qid) -> Result<()> {
        if place.path.is_empty() {
            return Err(Error::DENIED);
        }
        self.tree.stat_same(place, qid)?;
        self.tree.device(place)?.remove(&place.path)
    }
}
