//! What the compiler and the loader need to know of a front end.

use super::variant::{Additions, Variant};
use std::collections::BTreeSet;

/// A set of calls that C programs can be written against. Each has a folder, which carries them out.
#[derive(Debug)]
pub struct FrontEnd {
    /// The file in `include` that defines the calls, and is linked into every program.
    pub(super) library: &'static str,
    /// The function that starts a coroutine. Its name ends in the version of the border with C.
    pub(super) entry: &'static str,
    /// What its programs need besides what every C program gets. With one, they may be C++ too.
    pub(super) dialect: Option<&'static Dialect>,
}

#[derive(Debug)]
pub(super) struct Dialect {
    /// The names and texts of its headers and its library.
    pub files: fn() -> Vec<(String, String)>,
    /// The folders among those that are searched first and last, and the header that is read before each source.
    pub own_headers: &'static str,
    pub common_headers: &'static str,
    pub prelude: &'static str,
    /// Each of these two is told whether the compiler is clang.
    pub adjust: fn(&mut Additions, Variant, bool),
    pub cpp_flags: fn(bool) -> Vec<&'static str>,
    /// Rewrites a preprocessed source, and is told whether it is C++.
    pub rewrite: fn(&[u8], bool) -> Vec<u8>,
    /// Why a build failed, from the compiler's messages and the names that those call absent.
    pub explain: fn(&str, &BTreeSet<&str>) -> Option<String>,
}
