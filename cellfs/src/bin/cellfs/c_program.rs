//! C programs on the command line.

use cellfs::{Machine, Report, Result};
use clap::Args;

/// Flags for the C compiler.
#[derive(Args, Clone, Debug, Default, PartialEq)]
pub struct CompilerFlags {}

/// C programs, ready to run any number of times.
pub struct CProgram;

impl CProgram {
    /// Compiles or loads what `words` name.
    pub fn prepare(words: &[String], _flags: &CompilerFlags) -> Result<Self> {
        Err(crate::usage(format!("{} is not a built-in program", words[0])))
    }

    /// How many SPEs the programs ask for when `--spes` is not given.
    pub fn spes(&self) -> Option<usize> {
        None
    }

    pub fn run(&self, machine: &Machine) -> Result<Report> {
        machine.run(|_| Ok(()))
    }
}
