//! Which way the original sends each read and write, and what becomes of it there.

use super::{Original, fault};
use crate::Region;
use crate::client::path::Path;
use crate::protocol::devices::DeviceKind;
use spe_sim::service::Caller;
use std::ops::Range;
use std::sync::Arc;

/// The most data in one of the original's messages.
pub(in crate::client) const MAX_DATA: usize = 1000;

/// The original writes with one MFC command, and waits for ever for the rest.
const MAX_DIRECT_WRITE: usize = 16 * 1024;

/// An open file, as the original would have it.
pub(in crate::client) struct OriginalFile {
    shared: Arc<Original>,
    path: Arc<str>,
    kind: Kind,
}

enum Kind {
    /// A file on `#r`, with its qid's path. Direct writes extend it.
    Memory(u64, Region),
    /// A file on `#U` or `#R`, of which this many bytes were mapped when it was opened.
    Mapped(u64, Region),
    Pipe(String),
    /// Any other file that only the PPE can reach.
    Relayed,
}

impl OriginalFile {
    /// `direct` is the file's qid's path and its bytes, if the MFC can reach them.
    pub fn new(shared: &Arc<Original>, path: &Path, direct: Option<(u64, Region)>) -> Self {
        let kind = match (direct, path.device.kind, &*path.names) {
            (Some((id, region)), DeviceKind::Ram, _) => Kind::Memory(id, region),
            (Some((_, region)), ..) => Kind::Mapped(length(&region), region),
            (None, DeviceKind::Pipes, [_, name]) => Kind::Pipe(name.clone()),
            _ => Kind::Relayed,
        };
        Self { shared: shared.clone(), path: path.text.clone(), kind }
    }

    pub fn note_opening(&self, caller: Caller<'_>, writes: bool) {
        if let Kind::Pipe(name) = &self.kind {
            self.shared.pipes.note_opening(caller, name, writes);
        }
    }

    /// Whether a read of `buffer` at `offset` goes through the PPE, and so gives at most [`MAX_DATA`].
    pub fn relays_read(&self, caller: Caller<'_>, buffer: &[u8], offset: u64) -> bool {
        let bytes = span(buffer, offset);
        if caller.is_ppe() || buffer.is_empty() {
            return false;
        }
        if !buffer.len().is_multiple_of(16) || !self.reaches(&bytes) {
            return true;
        }
        let misaligned = match (buffer.as_ptr().addr() % 16, offset % 16) {
            (0, 0) => return false,
            (0, _) => format!("from offset {offset}"),
            (_, 0) => "into a buffer that is not aligned to 16 bytes".into(),
            _ => format!("from offset {offset} into a buffer that is not aligned to 16 bytes"),
        };
        let deed = format!(
            "reads {} bytes of {} {misaligned}. The original CellFS gives every read of a multiple of 16 bytes \
             to the MFC, so there this is a bus error",
            buffer.len(),
            self.path
        );
        let cure =
            "align both the buffer and the offset to 16 bytes, or read a count that is no multiple of 16";
        self.report(caller, bytes, deed, cure);
        false
    }

    /// A read through the PPE has given no bytes.
    pub fn note_empty_read(&self, caller: Caller<'_>) {
        if matches!(&self.kind, Kind::Pipe(name) if self.shared.pipes.ended_by_closing(name))
            && !caller.is_ppe()
        {
            let deed = format!(
                "reads the end of {} after its last writer has closed it. Under the original CellFS closing \
                 gives no end of file, so there this read never returns",
                self.path
            );
            self.report(
                caller,
                0..0,
                deed,
                "before the writer closes, have it write 0 bytes, once for each reader",
            );
        }
    }

    /// Judges a write of `buffer` at `offset`, and has `write` make it, through the PPE if told so.
    ///
    /// `buffer` is only an address and a length, because in C other coroutines may change it meanwhile.
    pub fn write<T>(
        &self,
        caller: Caller<'_>,
        (buffer, offset): (*const [u8], u64),
        appends: bool,
        write: impl FnOnce(bool) -> T,
    ) -> T {
        let (count, bytes) = (buffer.len(), offset..offset.saturating_add(buffer.len() as u64));
        let is_aligned = (buffer.addr() as u64 | count as u64 | offset).is_multiple_of(16);
        let (is_direct, is_relayed) = match caller.is_ppe() {
            true => (false, false),
            false => (is_aligned && self.reaches(&bytes), !is_aligned || !self.reaches(&bytes)),
        };
        if is_relayed && count > MAX_DATA {
            self.report_repeats(caller, bytes.clone(), is_aligned);
        } else if is_direct && count > MAX_DIRECT_WRITE {
            let deed = format!(
                "writes {count} bytes to {} directly. Under the original CellFS a direct write of more than 16 KiB hangs",
                self.path
            );
            self.report(caller, bytes.clone(), deed, "write at most 16,384 bytes at a time");
        }
        match &self.kind {
            Kind::Memory(_, region) | Kind::Mapped(_, region) if appends && is_direct && count > 0 => {
                // It does no harm only if the offset is the end anyway, and no other write comes between.
                let (before, written, after) = (length(region), write(is_relayed), length(region));
                if (before..after) != bytes {
                    self.report_overwriting(caller, bytes);
                }
                written
            }
            Kind::Memory(id, region) if !appends && count > 0 => {
                let extension = self.shared.lengths.begin(caller, *id, length(region), bytes.end, is_direct);
                if let Some(rival) = extension.rival.clone() {
                    let deed = format!(
                        "and {rival} both extend {} with direct writes, and nothing orders them. Under the \
                         original CellFS the file can lose the length that one of them gave it",
                        self.path
                    );
                    let cure =
                        "have one coroutine write the file's last bytes first, before the others write";
                    caller
                        .reporter()
                        .report(fault(caller, deed, cure).by(rival).on(self.path.clone(), bytes));
                }
                let written = write(is_relayed);
                self.shared.lengths.finish(caller, extension);
                written
            }
            Kind::Pipe(name) if count == 0 => {
                self.shared.pipes.note_empty_write(name);
                write(is_relayed)
            }
            _ => write(is_relayed),
        }
    }

    /// Whether the MFC can reach these bytes.
    fn reaches(&self, bytes: &Range<u64>) -> bool {
        match &self.kind {
            Kind::Memory(..) => true,
            Kind::Mapped(mapped, _) => bytes.end <= *mapped,
            Kind::Pipe(_) | Kind::Relayed => false,
        }
    }

    fn report_repeats(&self, caller: Caller<'_>, bytes: Range<u64>, is_aligned: bool) {
        let (why, cure) = match self.kind {
            Kind::Pipe(_) | Kind::Relayed => (String::new(), "write at most 1,000 bytes at a time"),
            Kind::Mapped(mapped, _) if is_aligned => (
                format!(", because it passes the {mapped} bytes that the file had when it was opened"),
                "write the file's last byte first and then open it again, or write at most 1,000 bytes at a time",
            ),
            _ => (
                ", because its address, count or offset is no multiple of 16".into(),
                "align all three to 16 bytes, or write at most 1,000 bytes at a time",
            ),
        };
        let deed = format!(
            "writes {} bytes to {} through the PPE{why}. Under the original CellFS every message of such a \
             write repeats its first 1,000 bytes, which corrupts the rest",
            bytes.end - bytes.start,
            self.path
        );
        self.report(caller, bytes, deed, cure);
    }

    fn report_overwriting(&self, caller: Caller<'_>, bytes: Range<u64>) {
        let deed = format!(
            "appends to {} with a direct write. The original CellFS ignores Oappend then, and overwrites what \
             is at offset {}",
            self.path, bytes.start
        );
        let cure =
            "keep track of the end and write at that offset, or append a count that is no multiple of 16";
        self.report(caller, bytes, deed, cure);
    }

    fn report(&self, caller: Caller<'_>, bytes: Range<u64>, deed: String, cure: &str) {
        caller.reporter().report(fault(caller, deed, cure).on(self.path.clone(), bytes));
    }
}

fn span(buffer: &[u8], offset: u64) -> Range<u64> {
    offset..offset.saturating_add(buffer.len() as u64)
}

/// A file that cannot tell its length will fail its next transfer, with the reason.
fn length(region: &Region) -> u64 {
    region.storage().size().unwrap_or(0)
}
