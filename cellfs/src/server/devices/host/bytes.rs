//! The bytes of a host file.
//!
//! Positioned reads and writes copy between the page cache and the SPE's buffer, as a mapping
//! would, but cannot fault when another process shortens the file.

use spe_sim::Storage;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// Clones share their descriptors.
#[derive(Clone)]
pub(in crate::server::devices) struct HostBytes {
    /// The first descriptor of each kind serves every later open.
    reader: Arc<OnceLock<Arc<File>>>,
    writer: Arc<OnceLock<Arc<File>>>,
    changed: Arc<AtomicBool>,
    /// The most that one write or truncation may add.
    max_growth: u64,
}

impl HostBytes {
    pub fn new(max_growth: u64) -> Self {
        Self { reader: Arc::default(), writer: Arc::default(), changed: Arc::default(), max_growth }
    }

    /// Offers a descriptor, which is kept if it allows something new.
    pub fn offer(&self, file: File, readable: bool, writable: bool) {
        let file = Arc::new(file);
        for (slot, able) in [(&self.reader, readable), (&self.writer, writable)] {
            if able {
                slot.get_or_init(|| file.clone());
            }
        }
    }

    pub fn descriptor(&self) -> io::Result<&File> {
        opened(&self.reader).or_else(|_| opened(&self.writer))
    }

    pub fn mark_changed(&self) {
        self.changed.store(true, Ordering::Release);
    }

    /// Refuses to grow to `end` at a stroke, which is nearly always a wrong offset.
    fn check_growth(&self, end: u64) -> io::Result<()> {
        if end > self.max_growth && end.saturating_sub(self.size()?) > self.max_growth {
            return Err(ErrorKind::StorageFull.into());
        }
        Ok(())
    }
}

fn opened(slot: &OnceLock<Arc<File>>) -> io::Result<&File> {
    slot.get().map(|file| &**file).ok_or_else(|| ErrorKind::PermissionDenied.into())
}

impl Storage for HostBytes {
    fn size(&self) -> io::Result<u64> {
        Ok(self.descriptor()?.metadata()?.len())
    }

    fn resize(&self, size: u64) -> io::Result<()> {
        self.check_growth(size)?;
        opened(&self.writer)?.set_len(size).inspect(|()| self.mark_changed())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let file = opened(&self.reader)?;
        // The OS refuses offsets that no file can reach, where a read should find the end.
        let wanted = (i64::MAX as u64).saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut done = 0;
        while done < wanted {
            match file.read_at(&mut buffer[done..wanted], offset + done as u64) {
                Ok(0) => break,
                Ok(count) => done += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(done)
    }

    fn write_at(&self, data: &[u8], offset: u64) -> io::Result<()> {
        let file = opened(&self.writer)?;
        if data.is_empty() {
            return Ok(());
        }
        self.check_growth(offset.saturating_add(data.len() as u64))?;
        // Even a write that fails may have changed some bytes.
        let written = file.write_all_at(data, offset);
        self.mark_changed();
        written
    }

    fn take_changed(&self) -> bool {
        self.changed.swap(false, Ordering::Acquire)
    }
}
