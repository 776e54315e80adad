//! One try at building a program: its commands, or the cache in their place.

use super::cache::{Key, Product, Slot};
use super::command::run;
use crate::Result;
use crate::c::files::describe;
use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;

/// What the commands of one try have said so far.
#[derive(Default)]
pub(super) struct Attempt {
    pub messages: Vec<u8>,
    pub failed: bool,
}

impl Attempt {
    pub fn run(&mut self, command: &mut Command) -> Result<()> {
        let output = run(command)?;
        self.messages.extend([output.stdout, output.stderr].concat());
        self.failed |= !output.status.success();
        Ok(())
    }

    /// Has `make` write `output`, unless the cache holds it under `key`.
    ///
    /// `make` gets the flags that make the preprocessor list the files that it reads.
    pub fn unless_cached(
        &mut self,
        key: Option<Key<'_>>,
        output: &Path,
        make: impl FnOnce(&mut Self, &[&OsStr]) -> Result<()>,
    ) -> Result<()> {
        let Some(slot) = key.and_then(Slot::open) else { return make(self, &[]) };
        if let Some(product) = slot.get() {
            self.messages.extend(product.messages);
            return fs::write(output, product.bytes).map_err(describe("write", output));
        }
        let (mut step, rule) = (Self::default(), output.with_extension("d"));
        make(&mut step, &["-MD".as_ref(), "-MT".as_ref(), "x".as_ref(), "-MF".as_ref(), rule.as_ref()])?;
        self.messages.extend_from_slice(&step.messages);
        self.failed |= step.failed;
        if let (false, Ok(bytes)) = (step.failed, fs::read(output)) {
            slot.put(&Product { bytes, messages: step.messages }, &fs::read(rule).unwrap_or_default());
        }
        Ok(())
    }
}
