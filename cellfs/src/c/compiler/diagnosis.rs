//! Reads the messages of gcc, clang and their linkers, to repair a failed build or to sum it up.

use crate::c::front_end::Dialect;
use std::collections::BTreeSet;

const SCALAR_AS_VECTOR: [&str; 4] =
    ["convert value to a vector", "'int' to vector type", ") and scalar type", ") and integer type"];

pub(super) struct Diagnosis {
    /// Without colours, and with plain quotes.
    text: String,
}

impl Diagnosis {
    pub fn new(messages: &[u8]) -> Self {
        let messages = String::from_utf8_lossy(messages).replace(['‘', '’', '`'], "'");
        let mut parts = messages.split('\x1b');
        let first = parts.next().unwrap_or_default();
        let rest = parts.map(|part| part.split_once(['m', 'K']).map_or(part, |(_, text)| text));
        Self { text: [first].into_iter().chain(rest).collect() }
    }

    /// The names that are declared twice in different ways, perhaps once by libc.
    pub fn clashing_names(&self) -> impl Iterator<Item = String> {
        const CLASHES: [&str; 3] =
            ["different kind of symbol", "conflicting types for", "follows non-static"];
        let errors = self.text.lines().filter_map(|line| Some(line.split_once("error: ")?.1));
        let clashes = errors.filter(|error| CLASHES.iter().any(|clash| error.contains(clash)));
        clashes.filter_map(|error| words(error.split('\'').nth(1)?).next()).map(str::to_owned)
    }

    /// For spu-gcc, `vector` was a keyword before a type even with no header included.
    pub fn lacks_vector_keyword(&self) -> bool {
        const TYPES: [&str; 8] = ["float", "double", "signed", "unsigned", "int", "short", "char", "long"];
        TYPES.iter().any(|name| self.text.contains(&format!("vector {name}")))
    }

    /// gcc says this of a vector literal in static data, among other things.
    pub fn lacks_constant(&self) -> bool {
        self.text.contains("initializer element is not constant")
    }

    /// Why the build failed, in a sentence.
    pub fn reason(&self, dialect: Option<&Dialect>) -> String {
        let is_about_absence = |line: &&str| {
            let line = line.to_lowercase();
            ["undefined", "undeclared", "implicit declaration", "referenced from"]
                .iter()
                .any(|w| line.contains(w))
        };
        let absent = self.text.lines().filter(is_about_absence);
        let absent = absent.filter_map(|line| line.split('\'').nth(1).or(line.rsplit(' ').next()));
        let absent: BTreeSet<_> = absent.filter_map(|name| words(name).next()).collect();
        if let Some(reason) = dialect.and_then(|dialect| (dialect.explain)(&self.text, &absent)) {
            return reason;
        }
        let is_intrinsic =
            |name: &&str| ["spu_", "si_", "mfc_"].iter().any(|prefix| name.starts_with(prefix));
        let intrinsics: Vec<_> = absent.iter().copied().filter(is_intrinsic).collect();
        let has = |name: &&str| {
            include_str!("../../../include/spu_intrinsics.h").contains(&format!("define {name}("))
        };
        let (known, lacking): (Vec<_>, Vec<_>) = intrinsics.into_iter().partition(has);
        if !lacking.is_empty() {
            format!(
                "the emulator has no {}; spu_intrinsics.h lists the intrinsics that it has",
                lacking.join(", ")
            )
        } else if !known.is_empty() {
            format!("{} needs #include <spu_intrinsics.h>", known[0])
        } else if absent.contains("cormain") || self.text.contains("\"_cormain\"") {
            "there is no cormain; a CellFS program starts at `void cormain(u64 spe, u64 arg, u64 env)`, \
             which must not be static"
                .into()
        } else if SCALAR_AS_VECTOR.iter().any(|words| self.text.contains(words)) {
            "a cast makes a vector only of constants; for a variable, use spu_splats(x) or (vector float){x, y, z, w}"
                .into()
        } else if self.text.contains("relocation truncated") {
            "its static data is far too big for the local store; keep the data in a file".into()
        } else {
            "see the compiler's errors above".into()
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::Diagnosis;

    #[test]
    fn finds_clashes_in_either_compilers_words_and_through_colours() {
        let messages = "a.c:2:7: \x1b[01;31m\x1b[Kerror: \x1b[m\x1b[K‘\x1b[01m\x1b[Ky0\x1b[m\x1b[K’ redeclared as \
                        different kind of symbol\n\
                        it's.c:3:5: error: redefinition of 'index' as different kind of symbol\n\
                        a.c:4:5: error: conflicting types for 'getline'; have 'int(void)'\n\
                        a.c:5:5: warning: conflicting types for built-in function 'log'\n";
        let names: Vec<_> = Diagnosis::new(messages.as_bytes()).clashing_names().collect();
        assert_eq!(names, ["y0", "index", "getline"]);
    }
}
