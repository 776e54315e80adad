//! What the user gives to the compiler.

use crate::Result;
use crate::c::files::describe;
use crate::c::front_end::FrontEnd;
use parking_lot::Mutex;
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The files and flags of one program.
#[derive(Debug)]
pub struct Sources {
    pub front_end: &'static FrontEnd,
    pub(super) paths: Vec<PathBuf>,
    pub(super) flags: Vec<OsString>,
    /// For a dialect, the objects of each variant by its bits, to link again.
    pub(super) objects: Mutex<HashMap<u32, Vec<Vec<u8>>>>,
}

impl Sources {
    pub fn new(front_end: &'static FrontEnd, paths: &[PathBuf], flags: &[OsString]) -> Result<Self> {
        paths.iter().try_for_each(|path| check_source(path))?;
        Ok(Self { front_end, paths: paths.to_vec(), flags: flags.to_vec(), objects: Mutex::default() })
    }

    /// What messages call the program.
    pub fn name(&self) -> String {
        self.paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(" ")
    }

    /// The paths, spelled so that the compiler takes none for a flag.
    pub(super) fn operands(&self) -> impl Iterator<Item = PathBuf> {
        self.paths.iter().map(|path| match path.as_os_str().as_encoded_bytes() {
            [b'-' | b'@', ..] => Path::new(".").join(path),
            _ => path.clone(),
        })
    }

    pub(super) fn is_cpp(&self, path: &Path) -> bool {
        let has_ending = |ending: &OsStr| ["cpp", "cc", "cxx", "c++"].iter().any(|known| ending == *known);
        self.front_end.dialect.is_some() && path.extension().is_some_and(has_ending)
    }

    pub fn has_address_sanitizer(&self) -> bool {
        let mut lists = self.flags.iter().filter_map(|flag| flag.to_str()?.strip_prefix("-fsanitize="));
        lists.any(|list| list.split(',').any(|name| name == "address"))
    }

    pub(super) fn asks_for_unrolling(&self) -> bool {
        let is_choice = |flag: &&OsString| {
            ["-funroll-loops", "-funroll-all-loops", "-fno-unroll-loops"].iter().any(|known| flag == known)
        };
        self.flags.iter().rfind(is_choice).is_some_and(|flag| flag != "-fno-unroll-loops")
    }

    /// Why the program's cost cannot be counted, if that is plain without compiling.
    pub fn obstacle_to_counting(&self) -> Option<String> {
        let others = self.paths.iter().filter(|path| !is_c(path)).map(PathBuf::as_path);
        if let Some(path) = others.chain(self.inputs_among_flags()).next() {
            let why = if self.is_cpp(path) { "is C++" } else { "is not among its C sources" };
            return Some(format!("{} {why}", path.display()));
        }
        let sanitizer = self.flags.iter().find(|flag| flag.as_encoded_bytes().starts_with(b"-fsanitize"))?;
        Some(format!("{} changes its code", sanitizer.display()))
    }

    /// Whether linking may read files that the flags name, such as libraries.
    pub(super) fn flags_may_name_inputs(&self) -> bool {
        self.flags.iter().filter(|flag| *flag != "-lm").any(|flag| match flag.as_encoded_bytes() {
            [b'-', b'l' | b'L' | b'T', ..] | [b'-', b'W', b'l', b',', ..] => true,
            word => !word.starts_with(b"-"),
        })
    }

    /// The further sources, objects and libraries that stand among the flags.
    pub(super) fn inputs_among_flags(&self) -> impl Iterator<Item = &Path> {
        (0..self.flags.len()).filter(|&index| self.is_input(index)).map(|index| Path::new(&self.flags[index]))
    }

    /// The flags without the further sources and libraries among them, which only linking takes.
    pub(super) fn compile_flags(&self) -> impl Iterator<Item = &OsString> {
        (0..self.flags.len()).filter(|&index| !self.is_input(index)).map(|index| &self.flags[index])
    }

    /// Whether the word at `index` of the flags names a file to compile or link.
    fn is_input(&self, index: usize) -> bool {
        let path = Path::new(&self.flags[index]);
        let follows_include = index > 0 && self.flags[index - 1] == "-include";
        let is_flag = self.flags[index].as_encoded_bytes().starts_with(b"-");
        let has_ending =
            |ending: &OsStr| ["c", "s", "S", "o", "a", "so"].iter().any(|known| ending == *known);
        !is_flag && !follows_include && path.extension().is_some_and(has_ending) && path.is_file()
    }
}

/// Whether `path` is C text, and not an object or an archive.
pub(super) fn is_c(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("c"))
}

/// Catches what a compiler would answer with a flood of errors, or with a puzzling one.
fn check_source(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(4).read_to_end(&mut start))
        .map_err(describe("read", path))?;
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, ..] | [_, 0, ..] = start[..] {
        let path = path.display();
        return Err(format!(
            "{path} is UTF-16 or UTF-32 text, which C compilers do not read; save it as UTF-8"
        )
        .into());
    }
    Ok(())
}
