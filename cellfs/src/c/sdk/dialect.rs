//! How the two sides are compiled: their headers, their flags, and what a failed build means.

use super::abi::ENTRY;
use super::rewrite;
use crate::c::front_end::{Dialect, FrontEnd};
use crate::c::variant::{Additions, Variant};
use std::collections::BTreeSet;

pub const PPU: &FrontEnd = &FrontEnd {
    library: "sdk/cellfs_ppu.c",
    entry: ENTRY,
    dialect: Some(&Dialect {
        own_headers: "sdk/ppu",
        adjust: adjust_for_ppu,
        cpp_flags: cpp_flags_for_ppu,
        rewrite: rewrite::for_ppu,
        ..BOTH
    }),
};

pub const SPU: &FrontEnd = &FrontEnd { library: "sdk/cellfs_spu.c", entry: ENTRY, dialect: Some(&BOTH) };

const BOTH: Dialect = Dialect {
    files,
    own_headers: "sdk/spu",
    common_headers: "sdk",
    prelude: "sdk/cellfs_sdk.h",
    adjust,
    cpp_flags,
    rewrite: rewrite::for_spu,
    explain,
};

macro_rules! embed {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../include/sdk/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &embed![
    "cellfs_accesses.c",
    "cellfs_border.c",
    "cellfs_commands.h",
    "cellfs_ppu.c",
    "cellfs_sdk.h",
    "cellfs_spu.c",
    "iostream.h",
    "libmisc.h",
    "libsync.h",
    "profile.h",
    "simdmath.h",
    "vec_types.h",
    "ppu/altivec.h",
    "ppu/cbea_map.h",
    "ppu/libspe.h",
    "ppu/libspe2.h",
    "ppu/ppu_intrinsics.h",
    "spu/cellfs_templates.h",
    "spu/spu_internals.h",
    "spu/spu_intrinsics.h",
    "spu/spu_mfcio.h",
    "spu/spu_timer.h"
];

/// Headers of ours, each with the SDK's other names for parts of it.
const ALIASES: [(&str, &str); 8] = [
    ("libmisc", "malloc_align free_align calloc_align realloc_align"),
    ("libspe2", "libspe2-types"),
    ("cbea_map", "cbe_mfc"),
    ("spu_mfcio", "spu/cbe_mfc"),
    ("profile", "sim_printf"),
    ("iostream", "fstream iomanip"),
    (
        "libsync",
        "atomic atomic_add atomic_add_return atomic_dec atomic_dec_and_test atomic_dec_return atomic_inc \
         atomic_inc_return atomic_read atomic_set atomic_sub atomic_sub_and_test atomic_sub_return complete \
         complete_all completion init_completion mutex mutex_init mutex_lock mutex_trylock mutex_unlock sync_utils \
         wait_for_completion",
    ),
    ("simdmath", "simdmath/simdmath"),
];

/// The SIMD Math Library has a header for each function, and programs include these.
const MATH_HEADERS: &str = "acos asin atan atan2 ceil cos div exp exp2 fabs floor fmax fmin fmod hypot log log10 log2 negate pow recip \
     rsqrt sin sincos sqrt tan tanh";

fn files() -> Vec<(String, String)> {
    let alias = |name: &str, target: &str| (format!("sdk/{name}.h"), format!("#include <{target}.h>\n"));
    let own = FILES.iter().map(|(name, text)| (format!("sdk/{name}"), text.to_string()));
    let aliases =
        ALIASES.iter().flat_map(|(target, names)| names.split(' ').map(move |name| alias(name, target)));
    let math = MATH_HEADERS
        .split(' ')
        .flat_map(|name| ["f4", "d2"].map(|end| alias(&format!("simdmath/{name}{end}"), "simdmath")));
    own.chain(aliases).chain(math).collect()
}

fn adjust(additions: &mut Additions, _: Variant, _is_clang: bool) {
    // Types tell which structures a 64-bit host has made larger.
    additions.program_flags.push("-g");
    additions.library_flags.extend(["-O1", "-w", "-fno-builtin"]);
    additions.link_flags.extend(["-Wl,-z,norelro", "-pthread"]);
}

fn adjust_for_ppu(additions: &mut Additions, variant: Variant, is_clang: bool) {
    adjust(additions, variant, is_clang);
    additions.program_flags.retain(|flag| !flag.starts_with("-fsanitize-coverage"));
    additions.program_flags.push("-DCELLFS_PPU");
    additions.program_flags.extend(match (variant.checked, is_clang) {
        (false, _) => &[][..],
        (true, true) => {
            &["-mllvm", "-tsan-distinguish-volatile=1", "-mllvm", "-tsan-instrument-read-before-write=1"]
        }
        (true, false) => &["--param=tsan-distinguish-volatile=1"],
    });
    if variant.checked {
        // One instruction must sweep an array, for its accesses to be told as one.
        additions.program_flags.extend(["-fno-tree-vectorize", "-fno-unroll-loops"]);
    }
    additions.link_flags.push("-Wl,-Ttext-segment=0x10000000");
}

fn cpp_flags(is_clang: bool) -> Vec<&'static str> {
    // Both let a pointer be cast to 32 bits.
    let own: &[&str] = match is_clang {
        true => &["-fms-extensions", "-fno-strict-return", "-fno-gnu89-inline"],
        false => &["-fpermissive", "-fno-gnu-unique"],
    };
    [&["-std=gnu++98", "-fno-threadsafe-statics"], own].concat()
}

fn cpp_flags_for_ppu(is_clang: bool) -> Vec<&'static str> {
    // When it optimizes, g++ runs on past the end of a function that lacks its `return`.
    cpp_flags(is_clang).into_iter().chain((!is_clang).then_some("-O0")).collect()
}

/// Libraries of the SDK's that we lack, by how their headers' names begin.
const ABSENT_LIBRARIES: [(&str, &str); 9] = [
    ("alf", "ALF"),
    ("dacs", "DaCS"),
    ("numa", "libnuma"),
    ("cache-api", "the software cache"),
    ("blas", "BLAS"),
    ("libfft", "the FFT library"),
    ("mass", "MASS"),
    ("vmx2spu", "the translation of AltiVec for an SPU"),
    ("spu2vmx", "the translation of SPU intrinsics for the PPE"),
];

/// `absent` are the names that the compiler's messages, `text`, call undefined or undeclared.
fn explain(text: &str, absent: &BTreeSet<&str>) -> Option<String> {
    let starting = |starts: &[&str]| {
        let names = absent.iter().copied().filter(|name| starts.iter().any(|start| name.starts_with(start)));
        Some(names.collect::<Vec<_>>().join(", ")).filter(|names| !names.is_empty())
    };
    let lacks_header = |line: &&str| {
        line.contains("fatal error") && (line.contains("No such file") || line.contains("not found"))
    };
    let header = text
        .lines()
        .find(lacks_header)
        .and_then(|line| line.split([' ', '\'', ':']).rfind(|word| word.contains(".h")));
    let is_assembly =
        ["no such instruction", "invalid instruction", "impossible constraint", "unknown mnemonic", "in asm"];
    Some(if let Some(header) = header {
        match ABSENT_LIBRARIES.iter().find(|(start, _)| header.starts_with(start)) {
            Some((_, library)) => format!("it includes {header}, and the emulator does not have {library}"),
            None => format!(
                "it includes {header}, which is not among the SDK's headers that the emulator has for this side; if it is yours, give its folder with -I"
            ),
        }
    } else if text.contains("cc1plus") || text.contains("libstdc++.a") && text.contains("cannot find") {
        "it is C++, and the compiler cannot build that; install g++, with its static libstdc++".into()
    } else if is_assembly.iter().any(|words| text.contains(words)) {
        "it has assembly for the PPE or an SPU, and no Cell machine code is run; write that part in C".into()
    } else if absent.contains("main") || absent.contains("cellfs_call_main") {
        "it has no `main`; name all the sources of this side".into()
    } else if let Some(names) = starting(&["spe_", "spu_", "si_", "mfc_", "vec_", "numa_", "omp_", "cond_"]) {
        format!(
            "the emulator has no {names} for this side, or the header that has it is not included; docs/sdk.md lists what there is"
        )
    } else if text.contains("relocation truncated") {
        "its static data takes over 2 GiB".into()
    } else if text.contains("undefined reference") {
        format!(
            "nothing defines {}; name all the sources of this side, and any library with -l",
            starting(&[""])?
        )
    } else {
        let first = text.lines().find(|line| line.contains("error: "))?;
        format!("the first of the compiler's errors is {}", first.replacen("error: ", "", 1))
    })
}
