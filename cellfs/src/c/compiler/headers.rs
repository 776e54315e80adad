//! The files that a C program is built with, which are kept inside the binary.

use crate::Result;
use crate::c::files::{describe, replace_file};
use crate::c::front_end::Dialect;
use std::fs;
use std::path::Path;

/// Where a program's debugging information says that a dialect's files were.
const RECORDED_FOLDER: &str = "/cellfs/sdk";

macro_rules! embed {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../../include/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &embed![
    "libspu.h",
    "libspu.c",
    "spu_intrinsics.h",
    "spu_mfcio.h",
    "cellfs_checked.c",
    "cellfs_checked_libc.c",
    "cellfs_cost.h",
    "cellfs_counted.h",
    "cellfs_counters.c",
    "cellfs_heap.c",
    "cellfs_monitor.c",
    "cellfs_getopt.c",
    "cellfs_libc.c",
    "cellfs_portable.c",
    "cellfs_prelude.h",
    "cellfs_sync.h",
    "fenv.h",
    "inttypes.h",
    "stdint.h",
    "cellfs_vector.h"
];

/// They come before the user's flags, which can therefore undo them.
pub(super) const COMPILE_FLAGS: &[&str] = &[
    "-O2",
    "-fPIC",
    // Lines, for messages. They are read only when one is needed.
    "-g1",
    // A global called `index` is the program's own, not libc's.
    "-fvisibility=hidden",
    // The language of 2007: `()` is no prototype, `inline` emits a body, `int x;` may be repeated.
    "-std=gnu11",
    "-fgnu89-inline",
    "-fcommon",
    "-fno-strict-aliasing",
    "-fwrapv",
    // As spu-gcc has it.
    "-funsigned-char",
    "-flax-vector-conversions",
    "-fno-math-errno",
    // The same answer from every compiler and host.
    "-ffp-contract=off",
    // A huge frame must not leap over the guard page.
    #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "powerpc64")))]
    "-fstack-clash-protection",
];

/// A missing function must fail the build, not the run. Apple's linker needs no telling.
pub(super) const LINK_FLAGS: &[&str] = &[
    "-shared",
    #[cfg(not(target_vendor = "apple"))]
    "-Wl,-z,defs",
    "-lm",
    #[cfg(target_os = "linux")]
    "-ldl",
];

/// Whether `path` is a copy of one of our files.
pub fn is_our_file(path: &Path) -> bool {
    path.starts_with(RECORDED_FOLDER) || FILES.iter().any(|(name, _)| path.ends_with(name))
}

fn makefile() -> String {
    format!(
        "# Include this from a Makefile, and build a program for `cellfs run` with\n\
         #     $(CC) $(CELLFS_CFLAGS) prog.c $(CELLFS_LIBS) -o prog\n\
         CELLFS_DIR := $(dir $(lastword $(MAKEFILE_LIST)))\n\
         CELLFS_CFLAGS := -I$(CELLFS_DIR) -include $(CELLFS_DIR)cellfs_prelude.h -DCELLFS_UNREPAIRED {}\n\
         CELLFS_LIBS := -fPIC $(CELLFS_DIR)libspu.c {}\n",
        COMPILE_FLAGS.join(" "),
        LINK_FLAGS.join(" ")
    )
}

/// Writes our files into the empty `folder` of one build.
pub(super) fn write_for_build(folder: &Path, dialect: Option<&Dialect>) -> Result<()> {
    let more = dialect.map(|dialect| (dialect.files)()).unwrap_or_default();
    let more = more.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    FILES.iter().copied().chain(more).try_for_each(|(name, text)| {
        let path = folder.join(name);
        let made = path.parent().map_or(Ok(()), fs::create_dir_all);
        made.and_then(|()| fs::write(&path, text)).map_err(describe("write", &path))
    })
}

/// Writes the headers, the library's source and `cellfs.mk` into `folder`, making it if need be.
///
/// Copies from an earlier export are replaced. Anybody else's file of the same name is an error.
pub fn write_headers(folder: &Path) -> Result<()> {
    const MARK: &str = "Written by `cellfs headers`, which will replace it.";
    let sources = FILES.iter().map(|(name, text)| (folder.join(name), format!("{text}/* {MARK} */\n")));
    let files: Vec<_> =
        sources.chain([(folder.join("cellfs.mk"), format!("{}# {MARK}\n", makefile()))]).collect();
    for (path, _) in &files {
        if fs::read(path).is_ok_and(|old| !String::from_utf8_lossy(&old).contains(MARK)) {
            return Err(
                format!("{} exists and is not ours to replace; name another folder", path.display()).into()
            );
        }
    }
    fs::create_dir_all(folder).map_err(describe("make the folder", folder))?;
    files.iter().try_for_each(|(path, text)| replace_file(path, text.as_bytes()))
}
