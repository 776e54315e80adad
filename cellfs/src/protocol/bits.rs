//! The modes of Topen and Tcreate, and the bits of a file's mode above its permissions.

pub(crate) const READ: u8 = 0;
pub(crate) const WRITE: u8 = 1;
pub(crate) const READ_WRITE: u8 = 2;
const EXECUTE: u8 = 3;
pub(crate) const EXCLUSIVE: u8 = 4;
pub(crate) const TRUNCATE: u8 = 0x10;
pub(crate) const REMOVE_ON_CLOSE: u8 = 0x40;
pub(crate) const APPEND: u8 = 0x80;

pub(crate) const DMDIR: u32 = 0x8000_0000;
/// Every write goes to the end.
pub(crate) const DMAPPEND: u32 = 0x4000_0000;
/// Only one fid may have the file open at a time.
pub(crate) const DMEXCL: u32 = 0x2000_0000;
/// Backups may leave the file out.
pub(crate) const DMTMP: u32 = 0x0400_0000;
/// The bits of a file's mode that mean something here.
pub(crate) const KNOWN_MODE: u32 = DMDIR | DMAPPEND | DMEXCL | DMTMP | 0o777;

pub(crate) fn reads(mode: u8) -> bool {
    mode & 3 != WRITE
}

pub(crate) fn writes(mode: u8) -> bool {
    matches!(mode & 3, WRITE | READ_WRITE)
}

pub(crate) fn executes(mode: u8) -> bool {
    mode & 3 == EXECUTE
}
