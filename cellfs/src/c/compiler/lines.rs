//! The flags that let a return address tell which line made a call.

use super::command;
use crate::Result;
use crate::c::tools;
use std::ffi::OsString;
use std::path::Path;

const GCC_FLAGS: &[&str] = &[
    // A call in last place would become a jump. Unlike `-fno-optimize-sibling-calls`, this still lets a
    // function that ends by calling itself become a loop, as spu-gcc does.
    "-fdisable-tree-tailc",
    // Equal calls on different lines would become one.
    "-fno-crossjumping",
    "-fno-tree-tail-merge",
    "-fno-ipa-icf",
];

/// Likewise. `CELLFS_CALL`, in the prelude, keeps our calls from becoming jumps.
const CLANG_FLAGS: &[&str] = &[
    "-mllvm",
    "-enable-tail-merge=false",
    "-mllvm",
    "-simplifycfg-hoist-common=false",
    "-mllvm",
    "-simplifycfg-sink-common=false",
    // Before 3.20, valgrind gives up on what clang writes for version 5.
    "-fdebug-default-version=4",
];

/// How gcc's remarks on `-fdisable` flags name a pass, and its remark on C's flags for C++. Nothing turns them off.
const NOTES: [&str; 3] = ["tree-tailc", "rtl-loop2_unroll", "but not for C++"];

/// `headers` is the folder that holds ours. Its name differs each time, so the program does not record it.
pub(super) fn flags(headers: &Path) -> Result<Vec<OsString>> {
    let own = match command::version()? {
        version if version.contains("Free Software Foundation") => GCC_FLAGS,
        _ if command::is_clang()? => CLANG_FLAGS,
        _ => &[],
    };
    let rename =
        ["-fdebug-prefix-map=".as_ref(), headers.as_os_str(), "=/cellfs".as_ref()].into_iter().collect();
    let variables = tools::is_debugged().then_some(&"-g");
    Ok(own.iter().chain(variables).map(OsString::from).chain([rename]).collect())
}

pub(super) fn remove_notes(messages: &mut Vec<u8>) {
    let lines = messages.split_inclusive(|&byte| byte == b'\n');
    let is_note =
        |line: &[u8]| NOTES.iter().any(|note| memchr::memmem::find(line, note.as_bytes()).is_some());
    *messages = lines.filter(|line| !is_note(line)).flatten().copied().collect();
}
