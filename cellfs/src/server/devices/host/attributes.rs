//! Sets a host file's mode and times, with no more rights than `chmod` and `touch` need.

use crate::server::devices::{Attributes, now};
use cap_std::fs::{Dir, Metadata, MetadataExt, Permissions, PermissionsExt};
use rustix::fs::{AtFlags, Timespec, Timestamps, UTIME_NOW, UTIME_OMIT};
use std::fs::File;
use std::io;
use std::os::unix::fs::PermissionsExt as _;
use std::path::Path;

/// A time within this many seconds of the server's clock may be the client's way to say "now".
const CLOCK_SKEW: u32 = 60;
/// The set-user-id, set-group-id and sticky bits, which 9P2000 cannot name.
const HOST_ONLY_BITS: u32 = 0o7000;

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Beneath(&'a Dir, &'a str),
    Open(&'a File),
}

impl Target<'_> {
    /// Changes a file that has `metadata` now.
    pub fn set(self, metadata: &Metadata, wanted: Attributes) -> io::Result<()> {
        if let Some(mode) = wanted.mode.filter(|mode| (mode ^ metadata.mode()) & 0o777 != 0) {
            self.set_mode(metadata.mode() & HOST_ONLY_BITS | mode & 0o777)?;
        }
        let times = [wanted.accessed, wanted.modified];
        if times == [None; 2] {
            return Ok(());
        }
        let exactly = |seconds: Option<u32>| match seconds {
            Some(seconds) => Timespec { tv_sec: seconds.into(), tv_nsec: 0 },
            None => Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
        };
        let means_now = times.iter().flatten().all(|time| time.abs_diff(now()) <= CLOCK_SKEW);
        match self.set_times(times.map(exactly)) {
            // Only the owner may choose the times, but whoever may write may set both to now.
            Err(error) if error.raw_os_error() == Some(libc::EPERM) && means_now => {
                self.set_times([Timespec { tv_sec: 0, tv_nsec: UTIME_NOW }; 2])
            }
            outcome => outcome,
        }
    }

    fn set_mode(self, mode: u32) -> io::Result<()> {
        match self {
            Self::Beneath(root, path) => root.set_permissions(path, Permissions::from_mode(mode)),
            Self::Open(file) => file.set_permissions(std::fs::Permissions::from_mode(mode)),
        }
    }

    fn set_times(self, [last_access, last_modification]: [Timespec; 2]) -> io::Result<()> {
        let times = Timestamps { last_access, last_modification };
        match self {
            Self::Beneath(root, path) => {
                // The host must not follow a link itself, since that could lead out of the root.
                let path = Path::new(".").join(root.canonicalize(path)?);
                let (parent, name) = match (path.parent(), path.file_name()) {
                    (Some(parent), Some(name)) => (parent, name),
                    _ => (Path::new("."), ".".as_ref()),
                };
                Ok(rustix::fs::utimensat(root.open_dir(parent)?, name, &times, AtFlags::SYMLINK_NOFOLLOW)?)
            }
            Self::Open(file) => Ok(rustix::fs::futimens(file, &times)?),
        }
    }
}
