//! What the compiler and the loader need to know of a front end.

/// A set of calls that C programs can be written against. Each has a folder, which carries them out.
#[derive(Debug)]
pub struct FrontEnd {
    /// The file in `include` that defines the calls, and is linked into every program.
    pub(super) library: &'static str,
    /// The function that starts a coroutine. Its name ends in the version of the border with C.
    pub(super) entry: &'static str,
}
