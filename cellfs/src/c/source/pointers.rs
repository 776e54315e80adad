//! Has vector pointers rounded down to a quadword where they are followed, as an SPU does.
//!
//! The pointer itself keeps its low bits, because programs for the SPU use them to shift the data into place.

use super::names::Names;
use super::tokens::{Edit, Tokens};
use super::types::Types;
use std::ops::Range;

const BEFORE: &str = "__extension__({ __auto_type cellfs_pointer = (";

/// The compiler has the last word on the type. `cellfs_quadword` is in cellfs_portable.c.
const AFTER: &str = "); extern void *cellfs_quadword(const volatile void *); \
    (__typeof__(cellfs_pointer))(__alignof__(*cellfs_pointer) == 16 ? cellfs_quadword(cellfs_pointer) \
    : (const volatile void *)cellfs_pointer); })";

/// Wraps the pointer of each `*p` and `p[i]` in the program's functions that leads to a vector.
pub(super) fn round_down(types: &Types<'_>) -> Vec<Edit> {
    let (tokens, names) = (types.tokens, Names::new(types));
    let is_vector_pointer = |at: usize| match types.bracketed(at) {
        Some(to) => to.is_vector && to.depth == 1,
        None => !tokens.word(at).starts_with(b"cellfs_") && names.is_use_of_vector_pointer(at),
    };
    let mut edits = Vec::new();
    for at in tokens.all() {
        let pointer = match tokens.word(at) {
            b"*" if starts_operand(types, at) => types.operand_end(at + 1).map(|end| at + 1..end),
            b"[" => subscripted(types, at),
            _ => None,
        };
        let Some(pointer) = pointer else { continue };
        let start = at.min(pointer.start);
        let is_address = tokens.word_before(start) == b"&" && starts_operand(types, start - 1);
        if decisive(types, pointer.clone()).is_some_and(is_vector_pointer)
            && !is_address
            && is_run(tokens, at)
        {
            let bytes = tokens.bytes(pointer);
            edits.extend([(bytes.start..bytes.start, BEFORE.into()), (bytes.end..bytes.end, AFTER.into())]);
        }
    }
    edits
}

/// Whether an operator at `at` is unary.
fn starts_operand(types: &Types<'_>, at: usize) -> bool {
    let (tokens, before) = (types.tokens, at.wrapping_sub(1));
    match tokens.word(before) {
        b"return" | b"else" | b"do" => true,
        b")" => is_cast_or_condition(types, tokens.partner(before)),
        [b']' | b'0'..=b'9' | b'\'' | b'"', ..] | b"++" | b"--" => false,
        _ => !tokens.is_name(before),
    }
}

fn is_cast_or_condition(types: &Types<'_>, open: usize) -> bool {
    types.bracketed(open).is_some() || matches!(types.tokens.word_before(open), b"if" | b"for" | b"while")
}

/// What the bracket at `open` subscripts, such as `a`, `a->b[1].c` or `(a + 1)`.
fn subscripted(types: &Types<'_>, open: usize) -> Option<Range<usize>> {
    let (tokens, mut start) = (types.tokens, open);
    loop {
        let last = start.checked_sub(1)?;
        start = tokens.partner(last).min(last);
        match (tokens.word(start), tokens.word_before(start)) {
            (b"[", _) => {}
            (b"(", _) if starts_operand(types, start) => return Some(start..open),
            (b"(", _) => {}
            _ if !tokens.is_name(start) => return None,
            (_, b"." | b"->") => start -= 1,
            _ => return Some(start..open),
        }
    }
}

/// The cast or the name that gives a pointer its type: the first in `(T *)a + 1`, the last in `a->b++`.
fn decisive(types: &Types<'_>, mut pointer: Range<usize>) -> Option<usize> {
    let tokens = types.tokens;
    while !pointer.is_empty() && types.bracketed(pointer.start).is_none() {
        let is_suffixed =
            |next| matches!(tokens.word(next), b"[" | b"(" | b"." | b"->") && next < pointer.end;
        match tokens.word(pointer.start) {
            b"++" | b"--" => pointer.start += 1,
            b"(" if !is_suffixed(tokens.after(pointer.start)) => pointer = tokens.inside(pointer.start),
            _ => {
                let in_path =
                    |&at: &usize| tokens.is_name(at) || matches!(tokens.word(at), b"[" | b"(" | b"." | b"->");
                return tokens.outermost(pointer).take_while(in_path).last().filter(|&at| tokens.is_name(at));
            }
        }
    }
    Some(pointer.start).filter(|_| !pointer.is_empty())
}

/// Whether the token is in a function, and not in the value of a static variable.
fn is_run(tokens: &Tokens<'_>, at: usize) -> bool {
    let outermost = std::iter::successors(Some(at), |&at| tokens.parent(at)).last().unwrap_or(at);
    let mut statement = (outermost..at).rev().take_while(|&at| tokens.word(at) != b";");
    tokens.word(outermost) == b"{"
        && matches!(tokens.word_before(outermost), b")" | b";")
        && !statement.any(|at| tokens.word(at) == b"static")
}
