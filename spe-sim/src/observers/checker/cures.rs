//! What findings advise, in a service's own terms.

/// How a finding tells the programmer to mend a fault. A service puts these in its own terms.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cures {
    /// For two cores that nothing orders.
    pub race: &'static str,
    /// For two parties of which one truncates the region.
    pub truncation: &'static str,
    /// How a Rust program has its heap counted.
    pub heap: &'static str,
    /// For an SPE that waits for its transfers when it could compute.
    pub waiting: &'static str,
    /// Whether the program chooses how many SPEs to use, so that one which starts no coroutine needs no cure.
    pub spes_are_optional: bool,
}

impl Default for Cures {
    fn default() -> Self {
        let race = "order them with a mailbox, signal or atomic line";
        let (heap, waiting) =
            ("make `CountedHeap` the global allocator", "another coroutine would run meanwhile");
        Self { race, truncation: race, heap, waiting, spes_are_optional: false }
    }
}
