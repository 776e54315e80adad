//! Tstat and Twstat.

use super::connection::{ConnectionId, Connections, Fid, State};
use super::devices::{Access, Attributes, File, Info};
use super::tree::{self, OWNER, Place, Tree};
use crate::protocol::MAX_PATH;
use crate::protocol::bits::{DMAPPEND, DMDIR, KNOWN_MODE};
use crate::protocol::error::{Error, Result};
use ninep::sansio::protocol::{RawStat, Rdata};
use spe_sim::service::Stamp;

/// What a Twstat changes, besides the name.
#[derive(Clone, Copy, Default, PartialEq)]
struct Changes {
    length: Option<u64>,
    attributes: Attributes,
}

impl Changes {
    /// A field of all ones, or an empty one, means "don't touch". So does the value that the file has
    /// already, since some clients send back all that Tstat gave them.
    fn new(wanted: &RawStat, info: &Info, is_stream: bool) -> Result<Self> {
        let given = |value: u32| (value != u32::MAX).then_some(value);
        let length = Some(wanted.length).filter(|&length| length != u64::MAX && length != info.length);
        let attributes = Attributes {
            mode: given(wanted.mode).map(|mode| mode & KNOWN_MODE).filter(|&mode| mode != info.mode),
            accessed: given(wanted.atime).filter(|&time| time != info.accessed),
            modified: given(wanted.mtime).filter(|&time| time != info.modified || length.is_some()),
        };
        let new_owner = [&wanted.uid, &wanted.gid].iter().any(|name| !name.is_empty() && *name != OWNER);
        let new_kind = attributes.mode.is_some_and(|mode| (mode ^ info.mode) & DMDIR != 0);
        match length {
            _ if new_owner || new_kind => Err(Error::NOT_PERMITTED),
            Some(_) if info.is_directory() => Err(Error::IS_DIRECTORY),
            Some(_) if info.mode & DMAPPEND != 0 => Err(Error::NOT_PERMITTED),
            _ => Ok(Self { length: length.filter(|_| !is_stream), attributes }),
        }
    }

    /// Makes all the changes to the file that `info` describes, or none.
    fn apply(self, tree: &mut Tree, fid: &Fid, info: &Info, remote: bool) -> Result<()> {
        let Self { length, attributes } = self;
        let Some(length) = length else { return set_attributes(tree, fid, attributes) };
        // A truncation cannot be undone, so whatever else may be refused comes before it.
        let resize = |tree: &mut Tree, file: &dyn File| {
            set_attributes(tree, fid, attributes)?;
            if let Err(error) = file.resize(length) {
                let old = Attributes {
                    mode: attributes.mode.and(Some(info.mode)),
                    accessed: attributes.accessed.and(Some(info.accessed)),
                    modified: attributes.modified.and(Some(info.modified)),
                };
                return set_attributes(tree, fid, old).and(Err(error));
            }
            // The new length has brought a new time with it.
            set_attributes(tree, fid, Attributes { modified: attributes.modified, ..Attributes::default() })
        };
        match &fid.state {
            // As with `ftruncate`, the right to write was settled when the file was opened.
            State::File { file, access, .. } if access.write => resize(tree, &**file),
            _ => {
                tree.stat_same(&fid.place, fid.qid)?;
                let file = tree.open(&fid.place, info, Access::WRITE, remote)?;
                let resized = resize(tree, &*file);
                file.close(&Stamp::default());
                resized
            }
        }
    }
}

fn set_attributes(tree: &mut Tree, fid: &Fid, wanted: Attributes) -> Result<()> {
    match &fid.state {
        _ if wanted == Attributes::default() => Ok(()),
        State::File { file, .. } => file.change(wanted),
        _ => tree.device(&fid.place)?.change(&fid.place.path, wanted),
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

/// Returns the qid path of the file that a rename has replaced.
pub(super) fn wstat(
    tree: &mut Tree,
    clients: &mut Connections,
    id: ConnectionId,
    number: u32,
    wanted: &RawStat,
) -> Result<Option<u64>> {
    let client = clients.get(id)?;
    let (remote, is_mount) = (client.peer.remote, client.is_mount);
    let fid = client.fid(number)?;
    let place = fid.place.clone();
    let renames = !wanted.name.is_empty() && wanted.name != tree.name(&place, fid.view);
    let info = match &fid.state {
        // An open file can be changed even when it has lost its name.
        State::File { file, .. } if !renames => file.stat()?,
        _ => tree.stat_same(&place, fid.qid)?,
    };
    let changes = Changes::new(wanted, &info, tree.is_stream(&place))?;
    if !renames {
        return changes.apply(tree, fid, &info, remote).map(|()| None);
    }

    if place.path.is_empty() {
        return Err(Error::DENIED);
    }
    let target = place.parent().join(&wanted.name)?;
    let replaced = tree.stat(&target).ok().map(|info| target.qid(&info).path);
    // All or nothing: the rename is undone if the rest fails, so only one that comes alone may replace.
    let replace = is_mount && changes == Changes::default();
    if replaced.is_some() && !replace {
        return Err(Error::EXISTS);
    }
    move_file(tree, clients, &place, &target, replace)?;
    if let Err(error) = changes.apply(tree, clients.get(id)?.fid(number)?, &info, remote) {
        return move_file(tree, clients, &target, &place, false).and(Err(error));
    }
    Ok(replaced)
}

/// Renames a file, and takes along every fid that is on it or beneath it.
fn move_file(
    tree: &mut Tree,
    clients: &mut Connections,
    from: &Place,
    to: &Place,
    replace: bool,
) -> Result<()> {
    let mut fids: Vec<_> = clients.fids().collect();
    fids.retain(|fid| {
        let same_tree = fid.place.device == from.device || tree.is_host(&fid.place) && tree.is_host(from);
        let rest = fid.place.path.strip_prefix(&from.path);
        same_tree && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    });
    if fids.iter().any(|fid| fid.place.path.len() - from.path.len() + to.path.len() > MAX_PATH) {
        return Err(Error::NAME_TOO_LONG);
    }
    tree.device(from)?.rename(&from.path, &to.path, replace)?;
    for fid in fids {
        fid.place.path.replace_range(..from.path.len(), &to.path);
        if let State::File { file, .. } = &fid.state {
            file.region().inspect(|region| region.rename(&tree.full_name(&fid.place)));
        }
    }
    Ok(())
}
