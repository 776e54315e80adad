//! The directory entry that Rstat, Twstat and the read of a directory carry.

use ninep::sansio::protocol::{FileType, NineP, Qid, RawStat, Tdata};

/// The entry of a Twstat that changes nothing: all ones and empty strings mean "leave alone".
pub(crate) fn untouched() -> RawStat {
    let qid = Qid { ty: FileType::from_bits_retain(!0), version: !0, path: !0 };
    RawStat { ty: !0, dev: !0, qid, mode: !0, atime: !0, mtime: !0, length: !0, ..RawStat::default() }
}

/// Fills in an entry's first field, which counts the bytes after it.
pub(crate) fn with_size(entry: RawStat) -> RawStat {
    RawStat { size: entry.n_bytes() as u16 - 2, ..entry }
}

pub(crate) fn twstat(fid: u32, entry: RawStat) -> Tdata {
    let entry = with_size(entry);
    Tdata::wstat(fid, entry.size + 2, entry)
}
