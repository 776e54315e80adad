//! The name space: a root directory whose entries are the devices.

use super::devices::{DMDIR, Device, Info, split};
use super::error::{Error, Result};
use ninep::sansio::protocol::{FileType, NineP, Qid, RawStat};

const MAX_NAME: usize = 255;
pub(super) const MAX_PATH: usize = 1024;
/// The owner and group of every file.
pub(super) const OWNER: &str = "cellfs";

pub(super) struct Tree {
    pub devices: Vec<(&'static str, Box<dyn Device>)>,
    root: Info,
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
    pub fn new(devices: Vec<(&'static str, Box<dyn Device>)>) -> Self {
        Self { devices, root: Info::new(0, DMDIR | 0o555) }
    }

    /// The device that holds `place`, in order to change it.
    pub fn device(&mut self, place: &Place) -> Result<&mut dyn Device> {
        Ok(&mut *self.devices[place.device.ok_or(Error::DENIED)?].1)
    }

    pub fn is_host(&self, place: &Place) -> bool {
        place.device.is_some_and(|index| self.devices[index].1.is_host())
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
        devices.filter(move |(_, (_, device))| view.host_devices || !device.is_host()).map(|(i, d)| (i, d.0))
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
            Some(index) if !view.one_device => self.devices[index].0,
            _ => "/",
        }
    }

    /// The path as programs write it, such as `#r/dir/x`.
    pub fn full_name(&self, place: &Place) -> String {
        format!("#{}/{}", place.device.map_or("", |index| self.devices[index].0), place.path)
    }
}

/// A directory entry as it is sent.
pub(super) fn entry(name: &str, place: &Place, info: &Info) -> RawStat {
    let mut stat = RawStat {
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
    };
    stat.size = stat.n_bytes() as u16 - 2;
    stat
}
