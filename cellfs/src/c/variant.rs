//! The ways in which one program can be built.
//!
//! To add one, give [`Variant`] a field and follow it through this file. Nothing else needs to know.

use super::cost;
use crate::Machine;

/// What is built into a program besides its own code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Variant {
    /// It tells the checker of its loads, its stores and its frames, and describes its local variables.
    pub(super) checked: bool,
    /// It counts what it executes, for the predicted time.
    pub(super) counted: bool,
    /// It follows vector pointers as an SPU does, and notes the misaligned ones.
    pub(super) portable: bool,
    /// Its intrinsics keep no count of their cycles, so a long kernel compiles sooner.
    pub(super) untimed: bool,
}

const CHECKED_BIT: u32 = 1;
const COUNTED_BIT: u32 = 2;
const PORTABLE_BIT: u32 = 4;
const UNTIMED_BIT: u32 = 8;

/// These stay calls, because no hook would see the loads and stores that the compiler puts in their place.
/// Counted code keeps them too, so that checking changes no prediction.
const LIBC_CALLS_KEPT: &[&str] = &[
    "-U_FORTIFY_SOURCE",
    "-fno-builtin-memcpy",
    "-fno-builtin-memmove",
    "-fno-builtin-memset",
    "-fno-builtin-memcmp",
    "-fno-builtin-strcpy",
    "-fno-builtin-strncpy",
    "-fno-builtin-strcmp",
    "-fno-builtin-strncmp",
];

/// What a variant adds to the compiler's commands.
#[derive(Default)]
pub(super) struct Additions {
    /// For compiling the user's sources. They come before the user's flags, and the linker never sees them.
    pub program_flags: Vec<&'static str>,
    /// Likewise, but after the user's flags.
    pub overriding_flags: Vec<&'static str>,
    /// Files in `include` to link in, besides the front end's library.
    pub libraries: Vec<&'static str>,
    /// For compiling those, and the front end's library.
    pub library_flags: Vec<&'static str>,
    pub link_flags: Vec<&'static str>,
}

impl Variant {
    /// The program as its author wrote it.
    pub const PLAIN: Self = Self { checked: false, counted: false, portable: false, untimed: false };

    /// What `cellfs build` stores besides the plain program. Each costs it one more compilation.
    pub(super) const STORED: &[Self] = &[
        Self { checked: true, ..Self::PLAIN },
        Self { counted: true, ..Self::PLAIN },
        Self { checked: true, counted: true, ..Self::PLAIN },
    ];

    /// The variant that a run on `machine` needs.
    pub fn for_machine(machine: &Machine) -> Self {
        Self {
            checked: machine.is_checked(),
            counted: machine.is_timed(),
            portable: machine.is_portable(),
            untimed: !machine.is_timed(),
        }
    }

    /// A bit for each field. Built programs hold these, so a bit never changes its meaning.
    pub(super) fn bits(self) -> u32 {
        u32::from(self.checked) * CHECKED_BIT
            + u32::from(self.counted) * COUNTED_BIT
            + u32::from(self.portable) * PORTABLE_BIT
            + u32::from(self.untimed) * UNTIMED_BIT
    }

    /// `None` for a variant that only a later release knows.
    pub(super) fn from_bits(bits: u32) -> Option<Self> {
        Some(Self {
            checked: bits & CHECKED_BIT != 0,
            counted: bits & COUNTED_BIT != 0,
            portable: bits & PORTABLE_BIT != 0,
            untimed: bits & UNTIMED_BIT != 0,
        })
        .filter(|variant| variant.bits() == bits)
    }

    pub(super) fn additions(self, is_clang: bool) -> Additions {
        let mut additions = Additions::default();
        if self.checked {
            // The hooks are those of `include/cellfs_checked.c`. No sanitizer's library is linked.
            additions.program_flags.extend(["-g", "-fsanitize=thread", "-fsanitize-coverage=trace-pc"]);
            // No two variables share a place, so that an address tells which one is meant.
            additions.program_flags.extend(match is_clang {
                true => &[
                    "-fno-sanitize-thread-func-entry-exit",
                    "-fsanitize-coverage=no-prune",
                    "-mllvm",
                    "-no-stack-coloring",
                ][..],
                false => &[
                    "--param=tsan-instrument-func-entry-exit=0",
                    "-Wno-tsan",
                    "-fstack-reuse=none",
                    "-fno-var-tracking-assignments",
                ],
            });
            additions.library_flags.extend(["-DCELLFS_CHECKED", "-U_FORTIFY_SOURCE", "-fno-jump-tables"]);
        }
        if self.counted {
            additions.program_flags.extend(["-include", "cellfs_counted.h"]);
            additions.overriding_flags.extend(cost::OVERRIDING_FLAGS);
        }
        if self.checked || self.counted {
            additions.program_flags.extend(LIBC_CALLS_KEPT);
        }
        additions.program_flags.extend(self.untimed.then_some("-DCELLFS_UNTIMED"));
        additions.libraries.extend(self.portable.then_some("cellfs_portable.c"));
        additions
    }
}
