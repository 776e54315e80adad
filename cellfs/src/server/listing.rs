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
            // A file that has gone since, or a link that leads nowhere, is left out.
            if let Ok((place, info)) = tree.step(at.0, name, at.1) {
                let entry =
                    wire::encode(&tree::entry(name, &place, &info)).map_err(|_| Error::NAME_TOO_LONG)?;
                if entry.len() > room {
                    break;
                }
                room -= entry.len();
                reply.extend_from_slice(&entry);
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
