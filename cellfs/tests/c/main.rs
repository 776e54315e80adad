//! C programs, through the `cellfs` command. They are compiled with `$CC`, or `cc`.
#![cfg(feature = "cli")]

mod api;
mod bad_input;
mod building;
mod cache;
mod cost;
mod examples;
mod faults;
mod labs;
mod pipes;
mod portable;
mod semantics;
mod support;
mod sync;
mod timing;
mod tools;
mod untidy;
