//! The ways in which one program can be built.
//!
//! To add one, give [`Variant`] a field and follow it through this file. Nothing else needs to know.

use crate::Machine;

/// What is built into a program besides its own code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Variant {}

/// What a variant adds to the compiler's commands.
#[derive(Default)]
pub(super) struct Additions {
    /// For compiling the user's sources. They come before the user's flags, and the linker never sees them.
    pub program_flags: Vec<&'static str>,
    /// Files in `include` to link in, besides the front end's library.
    pub libraries: Vec<&'static str>,
    /// For compiling those, and the front end's library.
    pub library_flags: Vec<&'static str>,
    pub link_flags: Vec<&'static str>,
}

impl Variant {
    /// The program as its author wrote it.
    pub const PLAIN: Self = Self {};

    /// What `cellfs build` stores besides the plain program. Each costs it one more compilation.
    pub(super) const STORED: &[Self] = &[];

    /// The variant that a run on `machine` needs.
    pub fn for_machine(_machine: &Machine) -> Self {
        Self {}
    }

    /// A bit for each field. Built programs hold these, so a bit never changes its meaning.
    pub(super) fn bits(self) -> u32 {
        0
    }

    /// `None` for a variant that only a later release knows.
    pub(super) fn from_bits(bits: u32) -> Option<Self> {
        Some(Self {}).filter(|variant| variant.bits() == bits)
    }

    pub(super) fn additions(self, _is_clang: bool) -> Additions {
        Additions::default()
    }
}
