//! What a look at each source file tells: its side, and what it defines and needs.

use crate::c::source::tokens::Tokens;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

/// A folder with more than this is no single project.
pub const MAX_FILES: usize = 5000;
const MAX_DEPTH: usize = 4;

pub const SOURCE_ENDINGS: [&str; 6] = ["c", "cpp", "cc", "cxx", "c++", "C"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Ppu,
    Spu,
}

pub struct Source {
    pub path: PathBuf,
    /// `None` if either side could compile it.
    pub side: Option<Side>,
    pub has_main: bool,
    pub is_for_cellfs: bool,
    includes: Vec<String>,
    functions: HashSet<Vec<u8>>,
    mentions: HashSet<Vec<u8>>,
}

pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|ending| endings.iter().any(|known| ending == *known))
}

/// The files in `folder` and beneath it, in order. It stops a little past [`MAX_FILES`].
pub fn files_beneath(folder: &Path) -> Vec<PathBuf> {
    let (mut files, mut folders) = (Vec::new(), vec![(folder.to_owned(), 0)]);
    while let Some((folder, depth)) = folders.pop().filter(|_| files.len() <= MAX_FILES) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.extend((depth < MAX_DEPTH).then(|| (entry.path(), depth + 1)));
            } else {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    files
}

impl Source {
    pub fn read(path: &Path) -> Option<Self> {
        let text = without_comments(&super::read_text(path)?);
        let directives = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
        let includes = directives
            .filter_map(|line| line.trim_start().strip_prefix("include")?.split(['"', '<', '>']).nth(1));
        let includes: Vec<String> =
            includes.map(|name| name.rsplit('/').next().unwrap_or(name).into()).collect();

        let tokens = Tokens::new(text.as_bytes());
        let calls = || tokens.all().filter(|&at| tokens.is_name(at) && tokens.word(at + 1) == b"(");
        let is_definition = |&at: &usize| {
            let is_static = (at.saturating_sub(4)..at).any(|before| tokens.word(before) == b"static");
            let is_outside_code = tokens.parent(at).is_none_or(|brace| tokens.word_before(brace) != b")");
            tokens.word(tokens.after(at + 1)) == b"{"
                && is_outside_code
                && !is_static
                && !is_keyword(tokens.word(at))
        };
        let definitions: Vec<usize> = calls().filter(is_definition).collect();
        let main = definitions.iter().find(|&&at| tokens.word(at) == b"main");
        let functions: HashSet<_> = definitions.iter().map(|&at| tokens.word(at).to_vec()).collect();
        let calls_any = |starts: &[&str]| {
            calls().any(|at| starts.iter().any(|start| tokens.word(at).starts_with(start.as_bytes())))
        };
        let includes_any = |names: &[&str]| includes.iter().any(|name| names.contains(&name.as_str()));
        let has_spu_main = main.is_some_and(|&at| {
            tokens.inside(at + 1).any(|at| tokens.word(at) == b"long" || tokens.word(at).ends_with(b"64_t"))
        });
        let side = if calls_any(&[
            "spe_context_",
            "spe_program_load",
            "spe_create_thread",
            "spe_in_mbox",
            "spe_out_mbox",
        ]) {
            Some(Side::Ppu)
        } else if has_spu_main || calls_any(&["mfc_get", "mfc_put", "spu_read_", "spu_write", "spu_mfc"]) {
            Some(Side::Spu)
        } else {
            match (
                includes_any(&["libspe2.h", "libspe.h", "altivec.h"]),
                includes_any(&["spu_mfcio.h", "spu_intrinsics.h"]),
            ) {
                (true, false) => Some(Side::Ppu),
                (false, true) => Some(Side::Spu),
                _ => None,
            }
        };
        Some(Self {
            path: path.into(),
            side,
            has_main: main.is_some(),
            is_for_cellfs: functions.contains(&b"cormain"[..]),
            mentions: tokens
                .all()
                .filter(|&at| tokens.is_name(at))
                .map(|at| tokens.word(at).to_vec())
                .collect(),
            includes,
            functions,
        })
    }

    /// Whether it has `other` among its `#include`s, so that `other` is not compiled by itself.
    pub fn includes_source(&self, other: &Self) -> bool {
        other
            .path
            .file_name()
            .is_some_and(|name| self.includes.iter().any(|included| name == included.as_str()))
    }

    /// Whether it uses a function of `other`, or includes the header that goes with `other`.
    fn needs(&self, other: &Self) -> bool {
        let has_header =
            self.includes.iter().any(|name| Path::new(name).file_stem() == other.path.file_stem());
        has_header || !self.mentions.is_disjoint(&other.functions)
    }

    /// Itself, and those of `all` that a linker would take from a library to complete it.
    pub fn with_helpers<'a>(&'a self, all: &'a [Self]) -> Vec<&'a Self> {
        let is_helper =
            |other: &&Self| !other.has_main && !all.iter().any(|source| source.includes_source(other));
        let mut helpers: Vec<&Self> = all.iter().filter(is_helper).collect();
        helpers.sort_by_key(|other| other.path.parent() != self.path.parent());
        let mut chosen = vec![self];
        loop {
            let side = chosen.iter().find_map(|source| source.side);
            let fits = |other: &&Self| {
                (side.is_none() || other.side.is_none() || other.side == side)
                    && chosen.iter().any(|source| source.needs(other))
                    && chosen.iter().all(|source| source.functions.is_disjoint(&other.functions))
            };
            let Some(index) = helpers.iter().position(fits) else { return chosen };
            chosen.push(helpers.remove(index));
        }
    }
}

fn is_keyword(word: &[u8]) -> bool {
    matches!(word, b"if" | b"for" | b"while" | b"switch" | b"catch" | b"__attribute__")
}

fn without_comments(mut text: &str) -> String {
    let mut code = String::new();
    while let Some(at) = text.find(['/', '"']) {
        let (before, rest) = text.split_at(at);
        code += before;
        let until = |mark: &str| rest[2..].find(mark).map_or(rest.len(), |end| end + 2);
        let length = match rest.as_bytes() {
            [b'/', b'/', ..] => until("\n"),
            [b'/', b'*', ..] => (until("*/") + 2).min(rest.len()),
            [first, ..] => {
                let quoted = rest[1..].find(['"', '\n']).filter(|_| *first == b'"').map_or(1, |end| end + 2);
                code += &rest[..quoted];
                quoted
            }
            [] => 0,
        };
        text = &rest[length..];
    }
    code + text
}
