//! The life of a fid: attach, walk, open or create, and clunk or remove.

use super::connection::{Connection, Fid, State};
use super::devices::{Access, File, Info, MAY_EXECUTE};
use super::limits;
use super::listing::Listing;
use super::tree::{Place, Tree, View};
use crate::protocol::bits::{self, DMAPPEND, DMDIR, DMEXCL, KNOWN_MODE};
use crate::protocol::error::{Error, Result};
use crate::protocol::wire;
use ninep::sansio::protocol::{FileType, MAXWELEM, NineP, Qid, Rdata};
use spe_sim::Region;
use spe_sim::service::Stamp;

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
        read: bits::reads(mode),
        write: bits::writes(mode),
        truncate: mode & bits::TRUNCATE != 0 && !append_only,
        append: mode & bits::APPEND != 0 || append_only,
    };
    if permissions & DMDIR != 0 && (access.modifies() || mode & bits::REMOVE_ON_CLOSE != 0) {
        return Err(Error::IS_DIRECTORY);
    }
    Ok(access)
}

pub(super) fn attach(tree: &Tree, client: &mut Connection, number: u32, name: &str) -> Result<Rdata> {
    client.check_new_fid(number)?;
    let name = name.trim_matches('/');
    let view = View { host_devices: client.peer.host_devices, one_device: !name.is_empty() };
    let (place, info) = tree.step(&Place::default(), if name.is_empty() { "." } else { name }, view)?;
    let qid = place.qid(&info);
    client.fids.insert(number, Fid { place, view, qid, state: State::Walked });
    Ok(Rdata::attach(qid))
}

pub(super) fn walk(
    tree: &Tree,
    client: &mut Connection,
    from: u32,
    to: u32,
    names: &[String],
) -> Result<Rdata> {
    if names.len() > MAXWELEM {
        return Err(Error::INVALID);
    }
    if wire::HEADER + 2 + names.len() * Qid::default().n_bytes() > client.msize as usize {
        return Err(Error::MESSAGE_TOO_LONG);
    }
    let start = client.walked_fid(from)?;
    let (mut place, view, mut qid) = (start.place.clone(), start.view, start.qid);
    if to != from {
        client.check_new_fid(to)?;
    }
    let mut qids = Vec::with_capacity(names.len());
    for name in names {
        let step = match qid.ty.contains(FileType::DIRECTORY) {
            true => tree.step(&place, name, view),
            false => Err(tree.stat(&place).map_or(Error::NOT_DIRECTORY, |info| info.not_a_directory())),
        };
        match step {
            Ok((next, info)) => (qid, place) = (next.qid(&info), next),
            Err(error) if qids.is_empty() => return Err(error),
            // A short Rwalk tells how far it got, and leaves both fids as they were.
            Err(_) => return Ok(Rdata::walk(qids)),
        }
        qids.push(qid);
    }
    client.fids.insert(to, Fid { place, view, qid, state: State::Walked });
    Ok(Rdata::walk(qids))
}

pub(super) fn open(tree: &mut Tree, client: &mut Connection, number: u32, mode: u8) -> Result<Opened> {
    let place = client.walked_fid(number)?.place.clone();
    let info = tree.stat(&place)?;
    open_existing(tree, client, number, place, &info, mode)
}

fn open_existing(
    tree: &mut Tree,
    client: &mut Connection,
    number: u32,
    place: Place,
    info: &Info,
    mode: u8,
) -> Result<Opened> {
    let access = access(mode, info.mode)?;
    if let Some(error) = info.broken_link {
        return Err(error);
    }
    if bits::executes(mode) {
        info.permit(MAY_EXECUTE)?;
    }
    if info.is_directory() {
        tree.permit_listing(&place)?;
        return finish_open(tree, client, number, place, None, mode);
    }
    if info.mode & DMEXCL != 0 && tree.open_counts.contains_key(&place.qid(info).path) {
        return Err(Error::BUSY);
    }
    check_host_files(tree, client, &place)?;
    let file = tree.open(&place, info, access, client.peer.remote)?;
    finish_open(tree, client, number, place, Some((file, access)), mode)
}

pub(super) fn create(
    tree: &mut Tree,
    client: &mut Connection,
    number: u32,
    name: &str,
    permissions: u32,
    mode: u8,
) -> Result<Opened> {
    let directory = client.walked_fid(number)?.place.clone();
    let parent = tree.stat(&directory)?;
    if !parent.is_directory() {
        return Err(parent.not_a_directory());
    }
    let place = directory.join(name)?;
    let is_directory = permissions & DMDIR != 0;
    let device = tree.device(&place)?;
    match device.stat(&place.path) {
        Ok(info) if device.create_reopens() && mode & bits::EXCLUSIVE == 0 && !is_directory => {
            return open_existing(tree, client, number, place, &info, mode);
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
        return finish_open(tree, client, number, place, None, mode);
    }
    check_host_files(tree, client, &place)?;
    let file = tree.device(&place)?.create(&place.path, permissions, access)?;
    finish_open(tree, client, number, place, Some((file, access)), mode)
}

fn check_host_files(tree: &Tree, client: &Connection, place: &Place) -> Result<()> {
    let full = client.peer.remote && client.host_files >= limits::HOST_FILES;
    if full && tree.is_host(place) { Err(Error::TOO_MANY_FILES) } else { Ok(()) }
}

/// Makes the fid stand for an open `file`, or for an open directory if there is none.
fn finish_open(
    tree: &mut Tree,
    client: &mut Connection,
    number: u32,
    place: Place,
    file: Option<(Box<dyn File>, Access)>,
    mode: u8,
) -> Result<Opened> {
    let qid = place.qid(&file.as_ref().map_or_else(|| tree.stat(&place), |(file, _)| file.stat())?);
    let mut region = None;
    let state = match file {
        None => State::Directory(Listing::default()),
        Some((file, access)) => {
            *tree.open_counts.entry(qid.path).or_default() += 1;
            client.host_files += usize::from(tree.is_host(&place));
            region = file.region().filter(|_| !client.peer.remote).cloned();
            region.iter().for_each(|region| region.rename(&tree.full_name(&place)));
            State::File { file, access, remove_on_close: mode & bits::REMOVE_ON_CLOSE != 0 }
        }
    };
    let fid = client.fid(number)?;
    *fid = Fid { place, view: fid.view, qid, state };
    Ok(Opened { qid, iounit: client.iounit(), region })
}

/// Forgets a fid, even if its file was to be removed and cannot be.
pub(super) fn clunk(
    tree: &mut Tree,
    client: &mut Connection,
    number: u32,
    remove: bool,
    stamp: &Stamp,
) -> Result<()> {
    let Fid { place, qid, state, .. } = client.fids.remove(&number).ok_or(Error::BAD_FID)?;
    let unwanted = remove || matches!(state, State::File { remove_on_close: true, .. });
    match state {
        State::Walked => {}
        State::Directory(mut listing) => listing.clear(&mut client.held),
        State::File { file, .. } => {
            file.close(stamp);
            client.host_files -= usize::from(tree.is_host(&place));
            match tree.open_counts.get_mut(&qid.path) {
                Some(count) if *count > 1 => *count -= 1,
                _ => drop(tree.open_counts.remove(&qid.path)),
            }
        }
    }
    let removed = if unwanted { remove_file(tree, &place, qid, client.is_mount) } else { Ok(()) };
    if remove { removed } else { Ok(()) }
}

fn remove_file(tree: &mut Tree, place: &Place, qid: Qid, is_mount: bool) -> Result<()> {
    if place.path.is_empty() {
        return Err(Error::DENIED);
    }
    tree.stat_same(place, qid)?;
    let device = tree.device(place)?;
    // 9P2000 has no links, so `rm -r` takes one for the directory that it leads to, and would empty that.
    if is_mount && device.is_beneath_link(&place.path) {
        return Err(Error::NOT_PERMITTED);
    }
    device.remove(&place.path)
}
