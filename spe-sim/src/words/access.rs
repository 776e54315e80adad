//! The ways of using main memory, and which of them can race.

/// A way of using main memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Changes the bytes.
    Write,
    /// Changes them in one step that other atomic accesses cannot split.
    AtomicWrite,
    /// Looks at them.
    Read,
    /// Looks at them in one step that other atomic accesses cannot split.
    AtomicRead,
    /// Cuts them off the end of their region.
    Truncate,
    /// Changes them, to set a flag that others may poll with atomic reads. Two of these still race.
    FlagWrite,
}

impl Access {
    pub(crate) fn only_reads(self) -> bool {
        matches!(self, Self::Read | Self::AtomicRead)
    }

    /// Whether a put of this sort gives order to whoever sees what it wrote.
    pub(crate) fn is_flag(self) -> bool {
        matches!(self, Self::FlagWrite | Self::AtomicWrite)
    }

    /// Whether the two race, unless something orders them.
    pub(crate) fn conflicts_with(self, other: Self) -> bool {
        let is_allowed = |a: Self, b: Self| match a {
            Self::AtomicRead => b.only_reads() || b.is_flag(),
            Self::AtomicWrite => b == a,
            _ => a.only_reads() && b.only_reads(),
        };
        !is_allowed(self, other) && !is_allowed(other, self)
    }

    pub(crate) fn verb(self) -> &'static str {
        ["writes", "atomically writes", "reads", "atomically reads", "truncates", "writes"][self as usize]
    }
}
