//! Tstat and Twstat.

use super::connection::{ConnectionId, Connections, Fid, State};
use super::devices::{Changes, Info};
use super::tree::{self, OWNER, Place, Tree};
use crate::protocol::MAX_PATH;
use crate::protocol::bits::{DMAPPEND, DMDIR, KNOWN_MODE};
use crate::protocol::error::{Error, Result};
use ninep::sansio::protocol::{RawStat, Rdata};

/// What `wanted` changes about a file. A field of all ones, or an empty one, means "don't touch".
fn changes(wanted: &RawStat, info: &Info) -> Result<Changes> {
    let given = |value: u32| (value != u32::MAX).then_some(value);
    let changes = Changes {
        length: Some(wanted.length).filter(|&length| length != u64::MAX && length != info.length),
        mode: given(wanted.mode).map(|mode| mode & KNOWN_MODE).filter(|&mode| mode != info.mode),
        accessed: given(wanted.atime),
        modified: given(wanted.mtime),
    };
    let new_owner = [&wanted.uid, &wanted.gid].iter().any(|name| !name.is_empty() && *name != OWNER);
    let new_kind = changes.mode.is_some_and(|mode| (mode ^ info.mode) & DMDIR != 0);
    match changes.length {
        _ if new_owner || new_kind => Err(Error::NOT_PERMITTED),
        Some(_) if info.is_directory() => Err(Error::IS_DIRECTORY),
        Some(_) if info.mode & DMAPPEND != 0 => Err(Error::NOT_PERMITTED),
        _ => Ok(changes),
    }
}

pub(super) fn stat(tree: &Tree, fid: &Fid) -> Result<Rdata> {
    let info = match &fid.state {
        State::File { file, .. } => file.stat()?,
        _ => tree.stat(&fid.place)?,
    };
    let entry = tree::entry(tree.name(&fid.place, fid.view), &fid.place, &info);
    Ok(Rdata::stat(entry.size + 2, entry))
}

pub(super) fn wstat(
    tree: &mut Tree,
    clients: &mut Connections,
    id: ConnectionId,
    number: u32,
    wanted: &RawStat,
) -> Result<Rdata> {
    let fid = clients.get(id)?.fid(number)?;
    let place = fid.place.clone();
    let renames = !wanted.name.is_empty() && wanted.name != tree.name(&place, fid.view);
    let info = match (tree.stat_same(&place, fid.qid), &fid.state) {
        // A removed file lives on while it is open, and can still be truncated.
        (Err(Error::NOT_FOUND), State::File { file, access, .. }) if !renames && access.write => {
            if let (Some(length), Some(region)) = (changes(wanted, &file.stat()?)?.length, file.region()) {
                region.storage().resize(length)?;
            }
            return Ok(Rdata::wstat());
        }
        (info, _) => info?,
    };
    let changes = changes(wanted, &info)?;
    // All or nothing: a rename can be undone and a truncation cannot, so the rename goes first.
    let target = if renames { rename(tree, clients, &place, &wanted.name)? } else { place.clone() };
    if changes != Changes::default()
        && let Err(error) = tree.device(&target)?.change(&target.path, changes)
    {
        if renames {
            move_file(tree, clients, &target, &place)?;
        }
        return Err(error);
    }
    Ok(Rdata::wstat())
}

fn rename(tree: &mut Tree, clients: &mut Connections, place: &Place, name: &str) -> Result<Place> {
    if place.path.is_empty() {
        return Err(Error::DENIED);
    }
    let target = place.parent().join(name)?;
    if tree.stat(&target).is_ok() {
        return Err(Error::EXISTS);
    }
    move_file(tree, clients, place, &target)?;
    Ok(target)
}

/// Renames a file, and takes along every fid that is on it or beneath it.
fn move_file(tree: &mut Tree, clients: &mut Connections, from: &Place, to: &Place) -> Result<()> {
    let mut fids: Vec<_> = clients.fids().collect();
    fids.retain(|fid| {
        let same_tree = fid.place.device == from.device || tree.is_host(&fid.place) && tree.is_host(from);
        let rest = fid.place.path.strip_prefix(&from.path);
        same_tree && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    });
    if fids.iter().any(|fid| fid.place.path.len() - from.path.len() + to.path.len() > MAX_PATH) {
        return Err(Error::NAME_TOO_LONG);
    }
    tree.device(from)?.rename(&from.path, &to.path)?;
    for fid in fids {
        fid.place.path.replace_range(..from.path.len(), &to.path);
        if let State::File { file, .. } = &fid.state {
            file.region().inspect(|region| region.rename(&tree.full_name(&fid.place)));
        }
    }
    Ok(())
}
