//! A compiled program: a shared library that holds `cormain` and libspu.

use super::calls::CORMAIN_STACK;
use super::{describe, replace_file};
use crate::{Error, ErrorKind, Result};
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol};
use std::fs;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

/// The one function that a program exports. Its number is the version of `abi.rs`.
pub(super) const ENTRY: &str = "cellfs_run_v1";
const ENTRY_STEM: &str = "cellfs_run_v";

/// Far more than any program for a local store, debugging information included.
const MAX_FILE_SIZE: u64 = 256 << 20;

/// The sections that hold a program's variables and constants, in ELF and in Mach-O.
const DATA_SECTIONS: [&str; 15] = [
    ".data",
    ".bss",
    ".rodata",
    ".sdata",
    ".sbss",
    ".ldata",
    ".lbss",
    ".lrodata",
    ".tdata",
    ".tbss",
    "__data",
    "__bss",
    "__common",
    "__const",
    "__cstring",
];

/// A compiled C program, checked but not loaded.
#[derive(Debug)]
pub struct Program {
    pub(super) name: String,
    pub(super) image: Vec<u8>,
    /// The addresses of [`ENTRY`] and of the static data, before loading moves them.
    pub(super) entry: u64,
    pub(super) data: Vec<Range<u64>>,
    /// It was built without `-fvisibility=hidden`, so libc's names could displace its own.
    pub(super) exports_globals: bool,
}

impl Program {
    /// Reads a program that `cellfs build` or a Makefile made.
    pub fn read(path: &Path) -> Result<Self> {
        let mut image = Vec::new();
        let read = fs::File::open(path).and_then(|mut file| {
            // The start tells whether the rest is worth reading.
            file.by_ref().take(64).read_to_end(&mut image)?;
            let rest = if object::FileKind::parse(&*image).is_ok() { MAX_FILE_SIZE } else { 0 };
            file.take(rest).read_to_end(&mut image)
        });
        read.map_err(describe("read", path))?;
        Self::parse(path.display().to_string(), image)
    }

    /// Writes the program to `path`, whole or not at all.
    pub fn write(&self, path: &Path) -> Result<()> {
        replace_file(path, &self.image)
    }

    pub(super) fn parse(name: String, image: Vec<u8>) -> Result<Self> {
        let refuse = |why: &str| format!("{name} {why}");
        if is_for_spu(&image) {
            return Err(
                refuse("is code for a real SPU, which is not emulated; give its C source instead").into()
            );
        }
        let file = object::File::parse(&*image).map_err(|_| {
            refuse("is not a whole compiled program; give C sources that end in .c, or what `cellfs build` wrote")
        })?;
        if file.kind() == ObjectKind::Relocatable {
            return Err(refuse("is not linked; link it with `cellfs build`, and leave out -c").into());
        }

        let symbols = file.dynamic_symbols().chain(file.symbols());
        let exported = symbols.filter(|symbol| symbol.is_definition() && symbol.is_global());
        let exported: Vec<_> = exported.filter_map(|s| Some((s.name().ok()?, s.address()))).collect();
        let entry = exported.iter().find(|(name, _)| name.trim_start_matches('_').starts_with(ENTRY_STEM));
        let Some(&(entry_name, entry)) = entry else {
            let why = "is not a CellFS program, or is not linked with libspu.c; build it with `cellfs build`, \
                       or with the flags in the cellfs.mk that `cellfs headers` writes";
            return Err(refuse(why).into());
        };
        if entry_name.trim_start_matches('_') != ENTRY {
            return Err(
                refuse("was built for another version of cellfs, a newer one; upgrade, or build it again with this one").into()
            );
        }
        let exports_globals = exported.iter().any(|&(name, _)| name != entry_name && !name.starts_with('_'));

        let is_data = |name: &str| {
            DATA_SECTIONS
                .iter()
                .any(|stem| name.strip_prefix(stem).is_some_and(|s| s.is_empty() || s.starts_with('.')))
        };
        let data = file.sections().filter(|section| section.name().is_ok_and(is_data));
        let data =
            data.map(|section| section.address()..section.address().saturating_add(section.size())).collect();
        Ok(Self { name, entry, data, exports_globals, image })
    }

    /// The bytes of variables and constants. Host code says nothing of an SPU's, so it is left out.
    pub(super) fn static_size(&self) -> usize {
        let bytes = self.data.iter().fold(0u64, |sum, range| sum.saturating_add(range.end - range.start));
        usize::try_from(bytes).unwrap_or(usize::MAX)
    }

    /// Refuses before anything is loaded, however large the data is.
    pub(super) fn must_fit(&self, local_store: usize) -> Result<()> {
        let (name, size) = (&self.name, self.static_size());
        if size.saturating_add(CORMAIN_STACK as usize) <= local_store {
            return Ok(());
        }
        let message = format!(
            "{name} does not fit the local store of {local_store} bytes: it has {size} of static data, and \
             cormain's stack takes {CORMAIN_STACK}; make its arrays smaller, or raise --local-store"
        );
        Err(Error::new(ErrorKind::Limit, message))
    }
}

fn is_for_spu(image: &[u8]) -> bool {
    const EM_SPU: [u8; 2] = 23u16.to_be_bytes();
    image.starts_with(b"\x7fELF") && image.get(18..20) == Some(&EM_SPU)
}
