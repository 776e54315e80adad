//! C programs, through the `cellfs` command. They are compiled with `$CC`, or `cc`.
#![cfg(feature = "cli")]

mod api;
mod bad_input;
mod building;
mod examples;
mod support;
mod timing;
mod untidy;
