//! Keeps what the compiler has made, so that nothing is compiled twice.
//!
//! A step's [`Key`] covers its command and the compiler. Its entry lists the files that it read, and
//! counts only while they are all unchanged. The cache never causes a failure: whatever goes wrong
//! with it, the step simply runs.

mod inputs;
mod key;
mod store;

pub(super) use key::Key;

use bytes::{Buf, BufMut};
use inputs::Input;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::SystemTime;
use store::Store;

/// What a step that worked has left.
pub(super) struct Product {
    pub bytes: Vec<u8>,
    /// Its warnings, which are shown again.
    pub messages: Vec<u8>,
}

/// One step's place in the cache.
pub(super) struct Slot<'a> {
    store: Store,
    key: Key<'a>,
    opened: SystemTime,
}

impl<'a> Slot<'a> {
    /// `None` if the cache is off or out of reach. Open it before the step runs.
    pub fn open(key: Key<'a>) -> Option<Self> {
        Some(Self { store: Store::open()?, key, opened: SystemTime::now() })
    }

    pub fn get(&self) -> Option<Product> {
        let entry = self.store.read(self.key.hash())?;
        let rest = &mut &entry[..];
        let (bytes, messages) = (take_field(rest)?, take_field(rest)?);
        while !rest.is_empty() {
            let path = Path::new(OsStr::from_bytes(take_field(rest)?)).to_owned();
            let input = Input { path, fingerprint: rest.try_get_u64_le().ok()? };
            if !input.is_unchanged(self.key.scratch) {
                return None;
            }
        }
        Some(Product { bytes: bytes.to_vec(), messages: messages.to_vec() })
    }

    /// `rule` is what the compiler's `-MD` wrote. It is empty if the key covers all that the step read.
    pub fn put(&self, product: &Product, rule: &[u8]) {
        let Some(inputs) = inputs::list(rule, &self.key, self.opened) else { return };
        let mut entry = Vec::new();
        put_field(&mut entry, &product.bytes);
        put_field(&mut entry, &product.messages);
        for Input { path, fingerprint } in inputs {
            put_field(&mut entry, path.as_os_str().as_bytes());
            entry.put_u64_le(fingerprint);
        }
        self.store.write(self.key.hash(), &entry);
    }
}

fn put_field(entry: &mut Vec<u8>, field: &[u8]) {
    entry.put_u64_le(field.len() as u64);
    entry.extend_from_slice(field);
}

fn take_field<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(rest.try_get_u64_le().ok()?).ok()?;
    rest.split_off(..length)
}
