//! Reads and rewrites preprocessed C, for what neither a macro nor today's compilers will do.
//!
//! There is no parser here. Each pass knows the few shapes that it looks for, leaves alone whatever
//! else it meets, and keeps every line's number. The compiler still judges the result.

mod literals;
mod names;
mod patterns;
#[expect(dead_code, reason = "nothing asks for lines yet")]
mod tokens;
#[expect(dead_code, reason = "nothing asks where a cast opens yet")]
mod types;

pub(super) use literals::REPAIR_PREFIX;

use tokens::Tokens;
use types::Types;

/// For compiling a repaired text. clang spares macros these warnings, and can no longer tell what was one.
pub(super) const CLANG_FLAGS: &[&str] = &[
    "-Wno-constant-logical-operand",
    "-Wno-parentheses-equality",
    "-Wno-pedantic",
    "-Wno-self-assign",
    "-Wno-shadow",
    "-Wno-tautological-compare",
    "-Wno-unevaluated-expression",
    "-Wno-unused-value",
];

/// The text to compile instead of the preprocessed `text`, or `None` if the source will do as it is.
///
/// Only a failed build shows whether literals in static data need hoisting, so the caller says.
pub(super) fn repair(text: &[u8], hoist_literals: bool) -> Option<Vec<u8>> {
    memchr::memmem::find(text, b"vector_size")?;
    let mut repaired = rewrite(text, literals::brace);
    let mut apply = |pass| {
        if let Some(changed) = rewrite(repaired.as_deref().unwrap_or(text), pass) {
            repaired = Some(changed);
        }
    };
    if patterns::has_shuffles(text) {
        apply(patterns::mark_casts as Pass);
    }
    if hoist_literals {
        apply(literals::hoist);
    }
    repaired
}

type Pass = fn(&Types<'_>) -> Vec<tokens::Edit>;

fn rewrite(text: &[u8], pass: Pass) -> Option<Vec<u8>> {
    let tokens = Tokens::new(text);
    let edits = pass(&Types::new(&tokens));
    (!edits.is_empty()).then(|| tokens.apply(edits))
}
