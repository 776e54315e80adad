//! CellFS paths, such as `#r/dir/file`.

use crate::protocol::devices::{self, DeviceSpec};
use crate::{Error, ErrorKind, Result};
use std::io;
use std::sync::Arc;

pub(crate) struct Path {
    /// As the program wrote it, made safe to print.
    pub text: Arc<str>,
    pub device: DeviceSpec,
    /// The names to walk from the server's root. The first is the device's.
    pub names: Vec<String>,
}

impl Path {
    /// Parses `text` for `operation`, resolving `.` and `..`.
    pub fn parse(operation: &str, text: &str) -> Result<Self> {
        let printable =
            text.chars().take(300).map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c });
        let shown: Arc<str> = printable.collect::<String>().into();
        let refuse = |kind, why: &str| Error::new(ErrorKind::Io(kind), format!("{operation} {shown}: {why}"));
        let Some(device) = DeviceSpec::of_path(text) else {
            let why = format!("a path starts with a device: {}", devices::describe_all());
            return Err(refuse(io::ErrorKind::InvalidInput, &why));
        };
        let mut names = vec![device.letter.to_owned()];
        for part in text.split('/').skip(1) {
            match part {
                "" | "." => {}
                ".." if names.len() == 1 => {
                    let why = "the path leads outside the root; host files must lie under --root";
                    return Err(refuse(io::ErrorKind::PermissionDenied, why));
                }
                ".." => drop(names.pop()),
                name => names.push(name.to_owned()),
            }
        }
        Ok(Self { text: shown, device, names })
    }
}
