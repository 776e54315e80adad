//! `#l`: standard output and standard error.

use super::{Access, Attributes, DMDIR, Device, Error, File, Info, Result};
use parking_lot::Mutex;
use spe_sim::service::Stamp;
use std::io::Write;
use std::sync::Arc;
use std::task::Poll;

/// A stream that several writers share.
pub(in crate::server) type Output = Arc<Mutex<Box<dyn Write + Send>>>;

pub(super) struct Log {
    root: Info,
    streams: [(&'static str, Stream); 2],
}

#[derive(Clone)]
struct Stream {
    info: Info,
    output: Output,
}

impl Log {
    pub(super) fn new(stdout: Output, stderr: Output) -> Self {
        let stream = |id, output| Stream { info: Info::new(id, 0o222), output };
        let streams = [("stderr", stream(2, stderr)), ("stdout", stream(1, stdout))];
        Self { root: Info::new(0, DMDIR | 0o555), streams }
    }

    fn find(&self, path: &str) -> Result<&Stream> {
        self.streams.iter().find(|(name, _)| *name == path).map(|(_, stream)| stream).ok_or(Error::NOT_FOUND)
    }
}

impl Device for Log {
    fn stat(&self, path: &str) -> Result<Info> {
        if path.is_empty() { Ok(self.root) } else { self.find(path)?.stat() }
    }

    fn list(&self, _: &str) -> Result<Vec<String>> {
        Ok(self.streams.iter().map(|&(name, _)| name.into()).collect())
    }

    fn open(&mut self, path: &str, access: Access) -> Result<Box<dyn File>> {
        if access.write { Ok(Box::new(self.find(path)?.clone())) } else { Err(Error::DENIED) }
    }

    fn change(&mut self, _: &str, wanted: Attributes) -> Result<()> {
        ignore_times(wanted)
    }
}

/// A shell's `>` sets the time first, so that is accepted.
fn ignore_times(wanted: Attributes) -> Result<()> {
    if wanted.mode.is_some() { Err(Error::READ_ONLY) } else { Ok(()) }
}

impl File for Stream {
    fn stat(&self) -> Result<Info> {
        Ok(self.info)
    }

    fn read(&mut self, _: u64, _: usize, _: &mut Vec<u8>) -> Result<Poll<Stamp>> {
        Err(Error::DENIED)
    }

    fn write(&mut self, _: u64, data: &[u8], _: &Stamp) -> Result<Poll<()>> {
        let mut output = self.output.lock();
        output.write_all(data)?;
        output.flush()?;
        Ok(Poll::Ready(()))
    }

    fn change(&self, wanted: Attributes) -> Result<()> {
        ignore_times(wanted)
    }
}
