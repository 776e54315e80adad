//! Reading a directory: whole entries only, each once.

use super::limits::HeldBytes;
use super::tree::{self, Place, Tree, View};
use crate::protocol::error::{Error, Result};
use crate::protocol::wire;

#[derive(Default)]
pub(super) struct Listing {
    /// The names still to be sent, last first, as they were at offset 0.
    names: Vec<String>,
    held: usize,
    /// Where the next read must start, unless it starts again.
    offset: u64,
    /// What the last read left of its count.
    spare: usize,
}

impl Listing {
    /// Takes the names afresh if `offset` is 0, and otherwise checks that it continues the last read.
    pub fn seek(
        &mut self,
        offset: u64,
        held: &mut HeldBytes,
        list: impl FnOnce() -> Result<Vec<String>>,
    ) -> Result<()> {
        if offset == 0 {
            self.clear(held);
            let mut names = list()?;
            names.reverse();
            let bytes = names.iter().map(|name| size_of::<String>() + name.len()).sum();
            held.take(bytes)?;
            *self = Self { names, held: bytes, offset, spare: 0 };
        }
        if offset == self.offset { Ok(()) } else { Err(Error::ILLEGAL_SEEK) }
    }

    /// Adds as many entries to `reply` as fit in `count` bytes.
    pub fn read(&mut self, tree: &Tree, at: (&Place, View), count: usize, reply: &mut Vec<u8>) -> Result<()> {
        let mut room = count;
        while let Some(name) = self.names.last() {
            match tree.step(at.0, name, at.1) {
                Ok((place, info)) => {
                    let entry =
                        wire::encode(&tree::entry(name, &place, &info)).map_err(|_| Error::NAME_TOO_LONG)?;
                    if entry.len() > room {
                        break;
                    }
                    room -= entry.len();
                    reply.extend_from_slice(&entry);
                }
                // A directory that may be read but not searched must not pass for an empty one.
                Err(error @ (Error::DENIED | Error::TOO_MANY_FILES)) if room == count => return Err(error),
                Err(Error::DENIED | Error::TOO_MANY_FILES) => break,
                // The file has gone since, or its path is too long to walk.
                Err(_) => {}
            }
            self.names.pop();
        }
        // An empty reply would pass for the end. But Linux asks again for just the rest of its
        // buffer, and gives up on the directory if that is an error.
        if room == count && !self.names.is_empty() && count != self.spare {
            return Err(Error::INVALID);
        }
        self.offset += (count - room) as u64;
        self.spare = if room == count { 0 } else { room };
        Ok(())
    }

    pub fn is_finished(&self) -> bool {
        self.names.is_empty()
    }

    /// Lets go of the names.
    pub fn clear(&mut self, held: &mut HeldBytes) {
        self.names = Vec::new();
        held.give_back(std::mem::take(&mut self.held));
    }
}
