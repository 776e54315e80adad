//! A compiled program in one variant: a shared library that holds the user's code and a front end's.

use crate::Result;
use crate::c::debug::DebugInfo;
use crate::c::front_end::FrontEnd;
use crate::c::variant::Variant;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol, SectionKind};
use std::ops::Range;
use std::sync::Arc;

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
    pub bytes: Arc<[u8]>,
    pub variant: Variant,
    pub(super) entry_name: &'static str,
    /// The addresses of the entry, the code and the static data, before loading moves them.
    pub(super) entry: u64,
    pub(super) code: Range<u64>,
    pub(super) data: Vec<Range<u64>>,
    /// It was built without `-fvisibility=hidden`, so libc's names could displace its own.
    pub(super) exports_globals: bool,
    /// The name of AddressSanitizer's library, if it was built with that.
    pub sanitizer: Option<String>,
    /// It calls `cellfs_cycles` or `cellfs_flops`. Only a counted variant can tell.
    pub declares_cost: bool,
    debug: DebugInfo,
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
        let is_users = |name: &str| !name.starts_with("cellfs_") && !name.starts_with('_');
        let exports_globals = exported.iter().any(|&(name, _)| is_users(name));

        let declares_cost = exported.iter().any(|(name, _)| name.contains("cellfs_declares_v1"));

        let is_data = |name: &str| {
            DATA_SECTIONS
                .iter()
                .any(|stem| name.strip_prefix(stem).is_some_and(|s| s.is_empty() || s.starts_with('.')))
        };
        let data = file.sections().filter(|section| section.name().is_ok_and(is_data));
        let data =
            data.map(|section| section.address()..section.address().saturating_add(section.size())).collect();
        let code = file.sections().filter(|section| section.kind() == SectionKind::Text);
        let code = code.map(|section| section.address()..section.address().saturating_add(section.size()));
        let code =
            code.reduce(|all, next| all.start.min(next.start)..all.end.max(next.end)).unwrap_or_default();
        let sanitizer = sanitizer_of(&file);
        let bytes: Arc<[u8]> = bytes.into();
        let (entry_name, debug) = (front_end.entry, DebugInfo::new(bytes.clone()));
        Ok(Self {
            name,
            bytes,
            variant,
            entry_name,
            entry,
            code,
            data,
            exports_globals,
            sanitizer,
            declares_cost,
            debug,
        })
    }

    pub fn debug(&self) -> &DebugInfo {
        &self.debug
    }

    /// The bytes of variables and constants. Host code says nothing of an SPU's, so it is left out.
    pub fn static_size(&self) -> usize {
        // The sanitizer pads every variable, which must not make a program too large.
        if self.sanitizer.is_some() {
            return 0;
        }
        let bytes = self.data.iter().fold(0u64, |sum, range| sum.saturating_add(range.end - range.start));
        usize::try_from(bytes).unwrap_or(usize::MAX)
    }
}

fn sanitizer_of(file: &object::File<'_>) -> Option<String> {
    let names = file.section_by_name(".dynstr")?.data().ok()?.split(|&byte| byte == 0);
    let mut names = names.filter_map(|name| str::from_utf8(name).ok());
    names
        .find(|name| name.starts_with("libasan.so") || name.starts_with("libclang_rt.asan"))
        .map(str::to_owned)
}

fn is_for_spu(image: &[u8]) -> bool {
    const EM_SPU: [u8; 2] = 23u16.to_be_bytes();
    image.starts_with(b"\x7fELF") && image.get(18..20) == Some(&EM_SPU)
}
