//! What is done to a program of 2007 that today's compilers refuse as it stands.

use super::diagnosis::Diagnosis;
use crate::Result;
use crate::c::files::describe;
use crate::c::source::REPAIR_PREFIX;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// The headers in which today's libc declares names that a program of 2007 could have for itself.
const LIBC_HEADERS: [&str; 10] = [
    "ctype.h",
    "fcntl.h",
    "math.h",
    "signal.h",
    "stdio.h",
    "stdlib.h",
    "string.h",
    "strings.h",
    "time.h",
    "unistd.h",
];

#[derive(Clone, Default, PartialEq)]
pub(super) struct Repairs {
    /// The program's own names, which libc's headers must not declare.
    hidden_names: BTreeSet<String>,
    vector_keyword: bool,
    pub hoist_literals: bool,
}

impl Repairs {
    /// Adds those that a failed build calls for, and says whether any is new.
    pub fn extend(&mut self, diagnosis: &Diagnosis) -> bool {
        let before = self.clone();
        self.hidden_names.extend(diagnosis.clashing_names());
        self.vector_keyword |= diagnosis.lacks_vector_keyword();
        self.hoist_literals |= diagnosis.lacks_constant();
        *self != before
    }

    /// Whether a compiler's `messages` are about what a repair wrote, and would only puzzle the user.
    pub fn are_blamed_in(messages: &[u8]) -> bool {
        String::from_utf8_lossy(messages).contains(REPAIR_PREFIX)
    }

    pub fn flags(&self) -> impl Iterator<Item = String> {
        // clang knows some of libc's names with no header included.
        let not_built_in = self.hidden_names.iter().map(|name| format!("-fno-builtin-{name}"));
        not_built_in.chain(self.vector_keyword.then(|| "-Dvector=__vector".into()))
    }

    /// Writes wrappers of libc's headers into `folder`, so that they do not declare the hidden names.
    pub fn wrap_libc_headers(&self, folder: &Path) -> Result<()> {
        let names = &self.hidden_names;
        if names.is_empty() {
            return Ok(());
        }
        let hide = |name| {
            format!("#pragma push_macro(\"{name}\")\n#undef {name}\n#define {name} {REPAIR_PREFIX}{name}\n")
        };
        let before: String = names.iter().map(hide).collect();
        let after: String = names.iter().map(|name| format!("#pragma pop_macro(\"{name}\")\n")).collect();
        LIBC_HEADERS.iter().try_for_each(|header| {
            let path = folder.join(header);
            let text = format!("#pragma GCC system_header\n{before}#include_next <{header}>\n{after}");
            fs::write(&path, text).map_err(describe("write", &path))
        })
    }
}
