//! Which words of a source are types, and which of its brackets are casts.

use super::tokens::Tokens;
use std::collections::HashMap;
use std::ops::Range;

/// A type, as far as the passes care.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Type {
    /// The bytes in a scalar, or in an element of a vector. A structure has none.
    pub width: Option<usize>,
    pub is_vector: bool,
    /// How many `*` and `[]` lead to that scalar or vector.
    pub depth: usize,
}

/// `(type)operand`, by token numbers.
pub(super) struct Cast {
    pub to: Type,
    pub operand: Range<usize>,
}

pub(super) struct Types<'a> {
    pub tokens: &'a Tokens<'a>,
    defined: HashMap<&'a [u8], Type>,
}

impl<'a> Types<'a> {
    pub fn new(tokens: &'a Tokens<'a>) -> Self {
        let mut types = Self { tokens, defined: HashMap::new() };
        for at in tokens.all().filter(|&at| tokens.word(at) == b"typedef") {
            let (base, mut start) = types.specifiers(at + 1);
            loop {
                let declarator = tokens.expression(start);
                let is_new_name = |&at: &usize| tokens.is_name(at) && !types.starts_type(at);
                if let Some(name) = tokens.outermost(declarator.clone()).find(is_new_name) {
                    let marks = tokens.outermost(declarator.clone());
                    let depth = marks.filter(|&at| matches!(tokens.word(at), b"*" | b"[")).count();
                    let is_vector = base.is_vector || types.sizes_vector(declarator.clone());
                    types
                        .defined
                        .insert(tokens.word(name), Type { depth: base.depth + depth, is_vector, ..base });
                }
                if tokens.word(declarator.end) != b"," {
                    break;
                }
                start = declarator.end + 1;
            }
        }
        types
    }

    /// Whether a declaration or the name of a type could start with this token.
    pub fn starts_type(&self, at: usize) -> bool {
        let word = self.tokens.word(at);
        keyword_width(word).is_some() || is_modifier(word) || self.defined.contains_key(word)
    }

    /// The type that the words from `start` on spell, and the token that follows them.
    pub fn specifiers(&self, start: usize) -> (Type, usize) {
        let tokens = self.tokens;
        let (mut found, mut at) = (Type::default(), start);
        while self.starts_type(at) {
            let word = tokens.word(at);
            at += 1;
            if let Some(width) = keyword_width(word) {
                // `int` and `unsigned` give way to any other word.
                found.width = found.width.filter(|_| width == 4).or(Some(width));
            } else if let Some(&named) = self.defined.get(word) {
                found = Type { is_vector: found.is_vector || named.is_vector, ..named };
            } else if matches!(word, b"struct" | b"union" | b"enum") {
                at += usize::from(tokens.is_name(at));
                at = if tokens.word(at) == b"{" { tokens.after(at) } else { at };
            } else if matches!(word, b"__attribute__" | b"__typeof__" | b"typeof") {
                found.is_vector |= word == b"__attribute__" && self.sizes_vector(tokens.inside(at));
                at = tokens.after(at);
            }
        }
        (found, at)
    }

    fn sizes_vector(&self, mut range: Range<usize>) -> bool {
        range.any(|at| matches!(self.tokens.word(at), b"__vector_size__" | b"vector_size"))
    }

    /// The type in the bracket at `open`, if that starts a cast or a literal.
    pub fn bracketed(&self, open: usize) -> Option<Type> {
        let tokens = self.tokens;
        let follows_name = open > 0
            && tokens.is_name(open - 1)
            && !matches!(tokens.word(open - 1), b"return" | b"else" | b"do" | b"__extension__");
        if tokens.word(open) != b"(" || follows_name || !self.starts_type(open + 1) {
            return None;
        }
        let (base, rest) = self.specifiers(open + 1);
        let marks = tokens.outermost(rest..tokens.partner(open));
        let depth = marks.filter(|&at| matches!(tokens.word(at), b"*" | b"[" | b"(")).count();
        Some(Type { depth: base.depth + depth, ..base })
    }

    /// The cast that starts at `open`, if one does.
    pub fn cast(&self, open: usize) -> Option<Cast> {
        let (to, start) = (self.bracketed(open)?, self.tokens.after(open));
        Some(Cast { to, operand: start..self.operand_end(start)? })
    }

    /// Where the operand of a cast ends, if one starts at `at`.
    pub fn operand_end(&self, mut at: usize) -> Option<usize> {
        let tokens = self.tokens;
        loop {
            match tokens.word(at) {
                b"+" | b"-" | b"~" | b"!" | b"*" | b"&" | b"++" | b"--" | b"__extension__" => at += 1,
                b"(" if self.bracketed(at).is_none() => break,
                b"(" => {
                    at = tokens.after(at);
                    if tokens.word(at) == b"{" {
                        break;
                    }
                }
                [b'0'..=b'9' | b'"' | b'\'', ..] => break,
                _ if tokens.is_name(at) && !self.starts_type(at) && tokens.word(at) != b"__asm__" => break,
                _ => return None,
            }
        }
        at = tokens.after(at);
        loop {
            match tokens.word(at) {
                b"[" | b"(" | b"++" | b"--" | [b'"', ..] => at = tokens.after(at),
                b"." | b"->" => at += 2,
                _ => return Some(at.min(tokens.all().end)),
            }
        }
    }
}

fn keyword_width(word: &[u8]) -> Option<usize> {
    match word {
        b"char" | b"_Bool" => Some(1),
        b"short" => Some(2),
        b"int" | b"float" | b"signed" | b"__signed__" | b"unsigned" => Some(4),
        b"long" | b"double" => Some(8),
        _ => None,
    }
}

/// The other words that can stand among those of a type.
fn is_modifier(word: &[u8]) -> bool {
    // Most have other spellings, such as `__inline` and `__inline__`.
    let bare = word.strip_prefix(b"__").map_or(word, |rest| rest.strip_suffix(b"__").unwrap_or(rest));
    matches!(bare, b"const" | b"volatile" | b"restrict" | b"inline" | b"typeof")
        || matches!(word, b"static" | b"extern" | b"register" | b"__attribute__" | b"__auto_type")
        || matches!(word, b"void" | b"struct" | b"union" | b"enum")
}
