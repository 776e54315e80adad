//! The atomic add.

use super::handle::{FIRST_LINE, Handle};
use crate::{Result, Spe};

/// A number that any SPE can add to in one step. It starts at 0, and wraps round.
#[derive(Debug)]
pub struct Counter<'spe>(Handle<'spe>);

impl<'spe> Counter<'spe> {
    /// The counter called `name`.
    #[track_caller]
    pub fn open(spe: &Spe<'spe>, name: &str) -> Result<Self> {
        Handle::open(spe, "counter", name, |_| Ok(())).map(Self)
    }

    /// Adds `amount`, and returns the value before. Add 0 to read it.
    ///
    /// What follows this add comes after all that preceded the earlier ones that changed it.
    #[track_caller]
    pub fn add(&self, amount: i64) -> Result<i64> {
        self.0.perform("add to", |_| {
            let before = self.0.update(FIRST_LINE, |line| line[0] = line[0].wrapping_add_signed(amount))?;
            Ok(before[0].cast_signed())
        })
    }
}
