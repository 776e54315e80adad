//! The values of `--load` and `--save`.

use super::layout::{Element, MAX_DIMENSIONS};
use super::npy::reading;
use crate::{Error, ErrorKind};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// `NAME=FILE`.
#[derive(Clone, Debug)]
pub struct Load {
    pub name: String,
    pub file: PathBuf,
}

/// `NAME[:TYPE[:SHAPE]]=FILE`.
#[derive(Clone, Debug)]
pub struct Save {
    pub name: String,
    pub element: Option<Element>,
    pub shape: Option<Vec<usize>>,
    pub file: PathBuf,
}

/// What stands before the first `=`, and the file after it.
fn split(text: &OsStr) -> Option<(&str, PathBuf)> {
    let mut parts = text.as_bytes().splitn(2, |&byte| byte == b'=').filter(|part| !part.is_empty());
    Some((str::from_utf8(parts.next()?).ok()?, OsStr::from_bytes(parts.next()?).into()))
}

impl Load {
    pub fn parse(text: OsString) -> Result<Self, String> {
        let (name, file) = split(&text).ok_or("expected NAME=FILE, such as a=a.npy")?;
        if name.contains(':') {
            return Err("a NAME has no type or shape here, since a .npy file gives its own".into());
        }
        Ok(Self { name: name.into(), file })
    }

    /// Fails unless every one of many runs can read the file.
    pub fn check_repeats(&self) -> crate::Result<()> {
        let about = self.file.metadata().map_err(|error| reading(&self.file)(error.into()))?;
        if about.is_file() && !self.file.starts_with("/dev/stdin") && !self.file.starts_with("/dev/fd") {
            return Ok(());
        }
        let why = "each run reads it again, so it must be an ordinary file; copy it to one";
        Err(reading(&self.file)(Error::new(ErrorKind::Config, why)))
    }
}

impl Save {
    pub fn parse(text: OsString) -> Result<Self, String> {
        let (array, file) =
            split(&text).ok_or("expected NAME[:TYPE[:SHAPE]]=FILE, such as c:f4:64x64=c.npy")?;
        Self::new(array, file)
    }

    /// `array` is `NAME[:TYPE[:SHAPE]]`.
    pub fn new(array: &str, file: PathBuf) -> Result<Self, String> {
        let mut parts = array.splitn(3, ':');
        let mut next = || parts.next().filter(|part| !part.is_empty());
        let name = next().ok_or("the NAME is missing; write it first, as in c:f4:64x64")?.into();
        let element = next().map(|text| {
            let types = "b1, i1 to i8, u1 to u8, f2, f4, f8, c8 or c16";
            Element::parse(text).ok_or(format!("{text:?} is no number type; use NumPy's {types}"))
        });
        let shape = next().map(|text| {
            let shape = text.split('x').map(str::parse).collect::<Result<Vec<usize>, _>>();
            let shape = shape.ok().filter(|shape| shape.len() <= MAX_DIMENSIONS);
            shape.ok_or(format!("{text:?} is no shape; write one such as 1000 or 64x64"))
        });
        Ok(Self { name, element: element.transpose()?, shape: shape.transpose()?, file })
    }
}
