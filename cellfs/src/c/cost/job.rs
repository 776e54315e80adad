//! The counting of one source file, between two runs of the compiler.

use super::brackets::leading_number;
use super::code::{Callee, Line, unroll};
use super::counters::Counters;
use super::{clang, gcc, spu};
use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

/// They follow the user's flags, since the prediction is for an optimised program on any host.
pub const OVERRIDING_FLAGS: &[&str] = &[
    "-O2",
    "-fno-lto",
    #[cfg(target_arch = "x86_64")]
    "-march=x86-64",
    #[cfg(target_arch = "x86_64")]
    "-mtune=generic",
    #[cfg(target_arch = "x86_64")]
    "-mno-sse3",
];

/// The passes in one of a loop that `-funroll-loops` unrolls.
const UNROLLING: usize = 4;

pub struct Job<'a> {
    /// The file's number in its program.
    pub unit: usize,
    /// Other files are written beside it.
    pub object: &'a Path,
    pub is_clang: bool,
    pub is_checked: bool,
    /// The user gave `-funroll-loops`.
    pub unrolls: bool,
    pub is_our_header: fn(&Path) -> bool,
}

/// What is left to compile.
pub struct Counted {
    /// The arguments that make the object.
    pub arguments: Vec<OsString>,
    /// C text that the program must be linked with.
    pub definitions: String,
}

impl Job<'_> {
    /// The flags that make the compiler write what [`count`](Self::count) reads.
    pub fn flags(&self) -> Vec<OsString> {
        let mut flags: Vec<OsString> =
            if self.is_clang { clang::FLAGS } else { gcc::FLAGS }.iter().map(Into::into).collect();
        for (number, dump) in gcc::DUMPS.iter().enumerate().filter(|_| !self.is_clang) {
            flags.push([dump.as_ref(), "=".as_ref(), self.dump(number).as_os_str()].into_iter().collect());
        }
        flags.extend(["-S".into(), "-o".into(), self.code().into()]);
        flags
    }

    /// The error says what could not be read.
    pub fn count(&self) -> Result<Counted, String> {
        let read = |path: &Path| fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let code = read(&self.code()).map_err(|_| "the compiler wrote no assembly code")?;
        let mut counters = Counters::new(self.unit, self.is_our_header);
        let (mut unit, counted) = if self.is_clang {
            clang::count(&code, self.is_checked, &mut counters)?
        } else {
            // A file with no functions has no dumps.
            let dumps = [0, 1, 2].map(|number| read(&self.dump(number)).unwrap_or_default());
            gcc::count(&code, dumps.each_ref().map(String::as_str), self.is_checked, &mut counters)?
        };
        fs::write(self.code(), counted)
            .map_err(|error| format!("cannot write {}: {error}", self.code().display()))?;

        let mut sources = HashMap::new();
        let mut factor = |line: Option<&Line>| {
            // clang has obeyed its pragmas already.
            let asked = line.filter(|_| !self.is_clang).and_then(|Line { file, number }| {
                let text = sources
                    .entry(file.clone())
                    .or_insert_with(|| read(Path::new(&**file)).unwrap_or_default());
                pragma_factor(text.lines().nth((*number as usize).checked_sub(2)?)?)
            });
            asked.unwrap_or(if self.unrolls { UNROLLING } else { 1 })
        };
        unit.functions.iter_mut().for_each(|function| unroll(function, &mut factor));

        let mut definitions = counters.definitions(&spu::list(&unit, &counters).to_text());
        let mut calls = unit
            .functions
            .iter()
            .flat_map(|function| function.blocks.iter().flat_map(|block| function.calls_in(block)));
        if calls.any(|callee| *callee == Callee::Declaration) {
            definitions += &format!("DECLARES({})\n", self.unit);
        }
        // The code has its debugging information already, and its warnings have been given.
        let flags = if self.is_clang { "-w" } else { "-g0" };
        Ok(Counted { arguments: vec![flags.into(), self.code().into()], definitions })
    }

    fn code(&self) -> PathBuf {
        self.object.with_extension(if self.is_clang { "ll" } else { "s" })
    }

    fn dump(&self, number: usize) -> PathBuf {
        self.object.with_extension(format!("dump{number}"))
    }
}

/// Reads `#pragma GCC unroll 4`.
fn pragma_factor(line: &str) -> Option<usize> {
    let words: Vec<_> = line.trim_start().strip_prefix('#')?.split_whitespace().collect();
    let ["pragma", "GCC", "unroll", factor, ..] = words[..] else { return None };
    leading_number(factor.trim_start_matches('('))
}
