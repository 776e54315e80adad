//! Lets today's compilers take the vector literals that spu-gcc took.

use super::tokens::{Edit, Tokens};
use super::types::Types;
use std::collections::HashSet;

/// Begins each name that a repair makes up.
pub const REPAIR_PREFIX: &str = "cellfs_repair_";

/// Turns `(vector float)(1, 2, 3, 4)` into `(vector float){1, 2, 3, 4}`, and `(vector float)(1)` into a
/// literal with 1 in every element.
pub(super) fn brace(types: &Types<'_>) -> Vec<Edit> {
    let (tokens, enumerators) = (types.tokens, enumerators(types.tokens));
    let mut edits = Vec::new();
    for cast in tokens.all().filter_map(|at| types.cast(at)) {
        let (list, is_vector) = (cast.operand.start, cast.to.is_vector && cast.to.depth == 0);
        let is_list = tokens.word(list) == b"(" && types.bracketed(list).is_none();
        let Some(width) = cast.to.width.filter(|_| is_vector && is_list) else { continue };
        let (close, count) = (tokens.partner(list), tokens.items(list).count());
        if count > 1 {
            edits.extend([tokens.replace(list, "{"), tokens.replace(close, "}")]);
        } else if count == 1 && is_scalar_constant(types, &enumerators, list) {
            let copies = [&b", "[..], &tokens.spell(tokens.inside(list))].concat().repeat(16 / width - 1);
            edits.extend([tokens.replace(list, "{"), tokens.replace(close, [&copies[..], b"}"].concat())]);
        }
    }
    edits
}

/// Whether the bracket at `open` names no variable and no vector. If it does, it is the operand of a cast.
fn is_scalar_constant(types: &Types<'_>, enumerators: &HashSet<&[u8]>, open: usize) -> bool {
    const CONSTANTS: [&[u8]; 4] = [b"sizeof", b"__builtin_inf", b"__builtin_nan", b"__builtin_huge_val"];
    let tokens = types.tokens;
    tokens.inside(open).filter(|&at| tokens.is_name(at)).all(|at| match types.starts_type(at) {
        true => !types.specifiers(at).0.is_vector,
        false => {
            let name = tokens.word(at);
            enumerators.contains(name) || CONSTANTS.iter().any(|constant| name.starts_with(constant))
        }
    })
}

fn enumerators<'a>(tokens: &Tokens<'a>) -> HashSet<&'a [u8]> {
    let keywords = tokens.all().filter(|&at| tokens.word(at) == b"enum");
    let lists = keywords.filter_map(|at| (at + 1..=at + 2).find(|&brace| tokens.word(brace) == b"{"));
    lists.flat_map(|list| tokens.items(list)).map(|item| tokens.word(item.start)).collect()
}

/// What has been seen of a statement so far.
#[derive(Clone, Copy, Default)]
struct Statement {
    start: usize,
    is_static: bool,
    names_aggregate: bool,
    in_initializer: bool,
}

/// Makes each vector literal in static data a constant of its own, declared just before the statement.
///
/// Today's gcc refuses `static const vector float x = (vector float){1, 2, 3, 4};` as not constant,
/// because the two types differ. It does accept a constant's name there.
pub(super) fn hoist(types: &Types<'_>) -> Vec<Edit> {
    let tokens = types.tokens;
    let mut edits: Vec<Edit> = Vec::new();
    let (mut statement, mut enclosing) = (Statement::default(), Vec::new());
    let mut at = 0;
    while at < tokens.all().end {
        let next_statement = Statement { start: tokens.bytes(at..at + 1).end, ..Statement::default() };
        let in_static_initializer = statement.in_initializer && (statement.is_static || enclosing.is_empty());
        match tokens.word(at) {
            b"static" => statement.is_static = true,
            b"struct" | b"union" | b"enum" => statement.names_aggregate = true,
            b"=" => statement.in_initializer = true,
            b"(" if in_static_initializer && is_literal_value(tokens, at) => {
                let (brace, name) = (tokens.after(at), format!(" {REPAIR_PREFIX}literal_{at} ").into_bytes());
                let end = tokens.after(brace);
                let (kind, value) = (tokens.spell(tokens.inside(at)), tokens.spell(brace..end));
                let declaration = [b" static const ", &kind[..], &name, b"= ", &value, b";"].concat();
                edits.push((statement.start..statement.start, declaration));
                edits.push(tokens.replace(at, name));
                edits.extend((at + 1..end).map(|rest| tokens.replace(rest, "")));
                at = end - 1;
            }
            b";" => statement = next_statement,
            b"{" | b"}" if in_static_initializer => {}
            b"{" => {
                statement.names_aggregate &= tokens.word_before(at) != b")";
                enclosing.push(std::mem::replace(&mut statement, next_statement));
            }
            b"}" => {
                statement = enclosing.pop().filter(|outer| outer.names_aggregate).unwrap_or(next_statement)
            }
            _ => {}
        }
        at += 1;
    }
    edits
}

/// Whether `(type){...}` starts at `open`, and its value is what is used.
fn is_literal_value(tokens: &Tokens<'_>, open: usize) -> bool {
    let is_address =
        tokens.word_before(open) == b"&" || tokens.inside(open).any(|at| tokens.word(at) == b"[");
    tokens.word(tokens.after(open)) == b"{" && !is_address
}
