//! Unions of a 64-bit number and its two halves, of which a Cell keeps the high one first.
//!
//! ```c
//! typedef union { unsigned long long ull; unsigned int ui[2]; } addr64;
//! ```
//!
//! Here `ui[1]` becomes `ui[0]` and the reverse, on both sides, so the union means what it did.

use super::members;
use crate::c::source::tokens::{Edit, Tokens};
use std::collections::HashSet;
use std::ops::Range;

pub fn order_as_on_a_cell(tokens: &Tokens<'_>) -> Vec<Edit> {
    if cfg!(target_endian = "big") {
        return Vec::new();
    }
    let (mut edits, mut arrays) = (Vec::new(), HashSet::new());
    for keyword in tokens.all().filter(|&at| tokens.word(at) == b"union" && !tokens.is_in_system_header(at)) {
        let Some(body) = (keyword + 1..=keyword + 2).find(|&at| tokens.word(at) == b"{") else { continue };
        let members = declarations(tokens, body);
        if !members.iter().any(|member| is_doubleword(tokens, member.clone())) {
            continue;
        }
        for member in members {
            let words: Vec<&[u8]> = member.clone().map(|at| tokens.word(at)).collect();
            let is_pair = match &words[..] {
                [kind @ .., name, b"[", b"2", b"]"] if is_word(kind) => {
                    arrays.insert(*name);
                    true
                }
                _ => swap_fields(tokens, member.clone()).map(|swap| edits.extend(swap)).is_some(),
            };
            // A `long` had 32 bits.
            let longs = member.filter(|&at| is_pair && tokens.word(at) == b"long");
            edits.extend(
                longs.map(|at| tokens.replace(at, if tokens.word(at + 1) == b"int" { "" } else { "int" })),
            );
        }
    }
    for (start, member) in members::uses(tokens, |name| arrays.contains(name)) {
        if tokens.word(member + 1) == b"[" && tokens.word(tokens.after(member + 1)) != b"[" {
            // Another union may have a longer array of the same name.
            let flip = [b"(sizeof(", &tokens.spell(start..member + 1)[..], b") == 8) ^ ("].concat();
            edits.extend([tokens.insert(member + 2, flip), tokens.insert(tokens.partner(member + 1), ")")]);
        }
    }
    edits
}

/// The declarations in the braces at `body`, without their semicolons.
fn declarations(tokens: &Tokens<'_>, body: usize) -> Vec<Range<usize>> {
    let ends = tokens.outermost(tokens.inside(body)).filter(|&at| tokens.word(at) == b";");
    ends.scan(body + 1, |start, end| Some(std::mem::replace(start, end + 1)..end)).collect()
}

fn is_doubleword(tokens: &Tokens<'_>, member: Range<usize>) -> bool {
    let words: Vec<&[u8]> = member.map(|at| tokens.word(at)).collect();
    let is_wide = words.windows(2).any(|pair| pair == [b"long", b"long"])
        || words
            .iter()
            .rev()
            .skip(1)
            .any(|word| word.ends_with(b"64_t") || word.ends_with(b"64") || *word == b"eaddr_t");
    is_wide && !words.iter().any(|word| matches!(*word, b"[" | b"{" | b"vector" | b"__vector_size__"))
}

/// Whether `kind` spells an integer that has 32 bits on a Cell.
fn is_word(kind: &[&[u8]]) -> bool {
    let fits = |word: &&[u8]| {
        matches!(*word, b"unsigned" | b"signed" | b"int" | b"long" | b"volatile" | b"uint")
            || word.ends_with(b"32_t")
            || word.ends_with(b"32")
    };
    !kind.is_empty() && kind.iter().all(fits) && kind.iter().filter(|word| **word == b"long").count() < 2
}

/// Exchanges the names in `struct { unsigned high, low; }`.
fn swap_fields(tokens: &Tokens<'_>, member: Range<usize>) -> Option<[Edit; 2]> {
    let body = member.into_iter().find(|&at| tokens.word(at) == b"{")?;
    let is_name = |&at: &usize| matches!(tokens.word(at + 1), b"," | b";");
    let (names, kinds): (Vec<usize>, Vec<usize>) = tokens.inside(body).partition(is_name);
    let kinds: Vec<&[u8]> =
        kinds.into_iter().map(|at| tokens.word(at)).filter(|word| *word != b",").collect();
    let all_words = kinds.split(|word| *word == b";").filter(|kind| !kind.is_empty()).all(is_word);
    let &[first, second] = &names[..] else { return None };
    all_words
        .then(|| [tokens.replace(first, tokens.word(second)), tokens.replace(second, tokens.word(first))])
}
