//! A compiled program in one variant: a shared library that holds the user's code and a front end's.

use crate::Result;
use crate::c::front_end::FrontEnd;
use crate::c::variant::Variant;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol};
use std::ops::Range;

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

/// A shared library that is fit to load.
#[derive(Debug)]
pub struct Image {
    /// What messages call the program.
    pub name: String,
    pub bytes: Vec<u8>,
    pub variant: Variant,
    pub(super) entry_name: &'static str,
    /// The addresses of the entry and of the static data, before loading moves them.
    pub(super) entry: u64,
    pub(super) data: Vec<Range<u64>>,
    /// It was built without `-fvisibility=hidden`, so libc's names could displace its own.
    pub(super) exports_globals: bool,
}

impl Image {
    pub fn parse(name: String, bytes: Vec<u8>, front_end: &FrontEnd, variant: Variant) -> Result<Self> {
        let refuse = |why: &str| format!("{name} {why}");
        if is_for_spu(&bytes) {
            return Err(
                refuse("is code for a real SPU, which is not emulated; give its C source instead").into()
            );
        }
        let file = object::File::parse(&*bytes).map_err(|_| {
            refuse("is not a whole compiled program; give C sources that end in .c, or what `cellfs build` wrote")
        })?;
        if file.kind() == ObjectKind::Relocatable {
            return Err(refuse("is not linked; link it with `cellfs build`, and leave out -c").into());
        }

        let symbols = file.dynamic_symbols().chain(file.symbols());
        let exported = symbols.filter(|symbol| symbol.is_definition() && symbol.is_global());
        let exported: Vec<_> = exported.filter_map(|s| Some((s.name().ok()?, s.address()))).collect();
        let stem = front_end.entry.trim_end_matches(|c: char| c.is_ascii_digit());
        let entry = exported.iter().find(|(name, _)| name.trim_start_matches('_').starts_with(stem));
        let Some(&(entry_name, entry)) = entry else {
            let why = "is not a CellFS program, or is not linked with libspu.c; build it with `cellfs build`, \
                       or with the flags in the cellfs.mk that `cellfs headers` writes";
            return Err(refuse(why).into());
        };
        if entry_name.trim_start_matches('_') != front_end.entry {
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
        Ok(Self { name, variant, entry_name: front_end.entry, entry, data, exports_globals, bytes })
    }

    /// The bytes of variables and constants. Host code says nothing of an SPU's, so it is left out.
    pub fn static_size(&self) -> usize {
        let bytes = self.data.iter().fold(0u64, |sum, range| sum.saturating_add(range.end - range.start));
        usize::try_from(bytes).unwrap_or(usize::MAX)
    }
}

fn is_for_spu(image: &[u8]) -> bool {
    const EM_SPU: [u8; 2] = 23u16.to_be_bytes();
    image.starts_with(b"\x7fELF") && image.get(18..20) == Some(&EM_SPU)
}
