//! The name space: a root directory whose entries are the devices.

use super::devices::{Access, Device, File, Info, split};
use crate::protocol::bits::DMDIR;
use crate::protocol::devices::{DeviceKind, DeviceSpec};
use crate::protocol::error::{Error, Result};
use crate::protocol::{MAX_NAME, MAX_PATH, stat};
use ninep::sansio::protocol::{FileType, Qid, RawStat};
use std::collections::BTreeMap;

/// The owner and group of every file.
pub(super) const OWNER: &str = "cellfs";

pub(super) struct Tree {
    pub devices: Vec<(DeviceSpec, Box<dyn Device>)>,
    root: Info,
    /// How many fids have each file open, by qid path.
    pub open_counts: BTreeMap<u64, usize>,
}

/// Where a file is.
#[derive(Clone, Debug, Default)]
pub(super) struct Place {
    /// The root directory is on no device.
    pub device: Option<usize>,
    pub path: String,
}

/// The part of the tree that an attach gave.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub host_devices: bool,
    /// Whether `..` stops at the device's root.
    pub one_device: bool,
}

impl Place {
    /// The entry `name` of this directory, which is on a device.
    pub fn join(&self, name: &str) -> Result<Self> {
        if matches!(name, "" | "." | "..") || name.contains(['/', '\0']) {
            return Err(Error::INVALID);
        }
        let path = if self.path.is_empty() { name.into() } else { format!("{}/{name}", self.path) };
        if name.len() > MAX_NAME || path.len() > MAX_PATH {
            return Err(Error::NAME_TOO_LONG);
        }
        Ok(Self { device: self.device, path })
    }

    pub fn parent(&self) -> Self {
        Self { device: self.device.filter(|_| !self.path.is_empty()), path: split(&self.path).0.into() }
    }

    pub fn qid(&self, info: &Info) -> Qid {
        let device = self.device.map_or(0, |index| index as u64 + 1);
        Qid {
            ty: FileType::new((info.mode >> 24) as u8),
            version: info.version,
            path: device << 56 | info.id,
        }
    }
}

impl Tree {
    pub fn new(devices: Vec<(DeviceSpec, Box<dyn Device>)>) -> Self {
        Self { devices, root: Info::new(0, DMDIR | 0o555), open_counts: BTreeMap::new() }
    }

    /// The device that holds `place`, in order to change it.
    pub fn device(&mut self, place: &Place) -> Result<&mut dyn Device> {
        Ok(&mut *self.devices[place.device.ok_or(Error::DENIED)?].1)
    }

    fn spec(&self, place: &Place) -> Option<DeviceSpec> {
        place.device.map(|index| self.devices[index].0)
    }

    pub fn is_host(&self, place: &Place) -> bool {
        self.spec(place).is_some_and(DeviceSpec::is_host)
    }

    /// Whether `place` is among files that pass data on and keep none, so that truncating means nothing.
    pub fn is_stream(&self, place: &Place) -> bool {
        self.spec(place).is_some_and(|spec| matches!(spec.kind, DeviceKind::Pipes | DeviceKind::Log))
    }

    /// Opens the file that `info` describes, for a client that may be `remote`.
    pub fn open(
        &mut self,
        place: &Place,
        info: &Info,
        access: Access,
        remote: bool,
    ) -> Result<Box<dyn File>> {
        // To a program `#R` is a private mapping, which needs only the right to read.
        if remote && self.spec(place).is_some_and(|spec| spec.kind == DeviceKind::Overlay) {
            info.permit(access.rights())?;
        }
        self.device(place)?.open(&place.path, access)
    }

    pub fn permit_listing(&self, place: &Place) -> Result<()> {
        place.device.map_or(Ok(()), |index| self.devices[index].1.permit_listing(&place.path))
    }

    pub fn stat(&self, place: &Place) -> Result<Info> {
        place.device.map_or(Ok(self.root), |index| self.devices[index].1.stat(&place.path))
    }

    /// Like [`stat`](Self::stat), but fails if another file has taken the name of the one with `qid`.
    pub fn stat_same(&self, place: &Place, qid: Qid) -> Result<Info> {
        Some(self.stat(place)?).filter(|info| place.qid(info).path == qid.path).ok_or(Error::NOT_FOUND)
    }

    fn visible(&self, view: View) -> impl Iterator<Item = (usize, &'static str)> {
        let devices = self.devices.iter().enumerate();
        devices
            .filter(move |(_, (spec, _))| view.host_devices || !spec.is_host())
            .map(|(index, (spec, _))| (index, spec.letter))
    }

    pub fn list(&self, place: &Place, view: View) -> Result<Vec<String>> {
        match place.device {
            Some(index) => self.devices[index].1.list(&place.path),
            None => Ok(self.visible(view).map(|(_, name)| name.into()).collect()),
        }
    }

    /// One step of a walk from the directory `from`.
    pub fn step(&self, from: &Place, name: &str, view: View) -> Result<(Place, Info)> {
        let place = match name {
            "." => from.clone(),
            // Some clients take the slash that starts a path for a name.
            "/" if from.path.is_empty() && (view.one_device || from.device.is_none()) => from.clone(),
            ".." if view.one_device && from.path.is_empty() => from.clone(),
            ".." => from.parent(),
            _ if from.device.is_some() => from.join(name)?,
            _ => {
                let name = name.strip_prefix('#').unwrap_or(name);
                let (index, _) = self.visible(view).find(|&(_, own)| own == name).ok_or(Error::NOT_FOUND)?;
                Place { device: Some(index), path: String::new() }
            }
        };
        let info = self.stat(&place)?;
        Ok((place, info))
    }

    /// The last name of `place`.
    pub fn name<'a>(&self, place: &'a Place, view: View) -> &'a str {
        match place.device {
            Some(_) if !place.path.is_empty() => split(&place.path).1,
            Some(index) if !view.one_device => self.devices[index].0.letter,
            _ => "/",
        }
    }

    /// The path as programs write it, such as `#r/dir/x`.
    pub fn full_name(&self, place: &Place) -> String {
        format!("#{}/{}", self.spec(place).map_or("", |spec| spec.letter), place.path)
    }
}

/// A directory entry as it is sent.
pub(super) fn entry(name: &str, place: &Place, info: &Info) -> RawStat {
    stat::with_size(RawStat {
        qid: place.qid(info),
        mode: info.mode,
        atime: info.accessed,
        mtime: info.modified,
        length: info.length,
        name: name.into(),
        uid: OWNER.into(),
        gid: OWNER.into(),
        muid: OWNER.into(),
        ..RawStat::default()
    })
}
