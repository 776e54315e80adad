//! Memory checkers, which take a switch of stacks for a huge frame unless they are told.
#![allow(unsafe_code)]

pub mod asan;
pub mod valgrind;

use std::sync::LazyLock;

/// Whether the process runs under either.
#[inline]
pub fn present() -> bool {
    static PRESENT: LazyLock<bool> = LazyLock::new(|| valgrind::is_running() || asan::runtime().is_some());
    *PRESENT
}
