//! Finds the shuffle patterns that were written as words and cast to bytes.
//!
//! On a Cell, `(vec_uchar16)(vec_uint4){0x00010203, …}` has the bytes 0, 1, 2, 3. On a little-endian host
//! it has 3, 2, 1, 0, and so has the pattern that swaps bytes. Only the source tells the two apart. So
//! each `spu_shuffle` has a constant, `cellfs_cast_from`, which this pass sets where it finds such a cast.

use super::names::{Names, Variable};
use super::tokens::{Edit, Tokens};
use super::types::{Cast, Types};
use std::collections::HashMap;
use std::ops::Range;

const MARK: &[u8] = b"cellfs_cast_from";

/// Bounds the recursion, however the source nests.
const MAX_DEPTH: usize = 200;

/// How a pattern was written.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Bytes,
    /// As a list of elements of this many bytes.
    Wider(usize),
    /// A cast had a part in it. The header decides from the pattern's value.
    Unsure,
}

impl Origin {
    fn join(self, other: Self) -> Self {
        if self == other { self } else { Self::Unsure }
    }
}

pub(super) fn has_shuffles(text: &[u8]) -> bool {
    memchr::memmem::find(text, MARK).is_some()
}

/// Sets the constant of each shuffle whose pattern was cast.
pub(super) fn mark_casts(types: &Types<'_>) -> Vec<Edit> {
    let tokens = types.tokens;
    let mut tracer = Tracer { types, names: Names::new(types), known: HashMap::new(), depth: 0 };
    let marks = tokens.all().filter(|&at| tokens.word(at) == MARK && tokens.word(at + 1) == b"=");
    let edit = |at| match tracer.origin(pattern_after(tokens, at)?) {
        Origin::Bytes => None,
        Origin::Wider(width) => Some(tokens.replace(at + 2, width.to_string())),
        Origin::Unsure => Some(tokens.replace(at + 2, "0")),
    };
    marks.filter_map(edit).collect()
}

/// The third argument of the shuffle whose constant is at `mark`, in either form of `CELLFS_WITH_3`.
fn pattern_after(tokens: &Tokens<'_>, mark: usize) -> Option<Range<usize>> {
    let block = tokens.parent(tokens.parent(mark)?)?;
    tokens.outermost(tokens.inside(block)).find_map(|at| match tokens.word(at) {
        b"cellfs_c" => Some(tokens.expression(at + 2)),
        b"cellfs_all" => tokens.items(at + 2).last(),
        _ => None,
    })
}

struct Tracer<'a> {
    types: &'a Types<'a>,
    names: Names<'a>,
    /// `None` while the variable's own values are being traced.
    known: HashMap<Variable<'a>, Option<Origin>>,
    depth: usize,
}

impl Tracer<'_> {
    fn origin(&mut self, expression: Range<usize>) -> Origin {
        if self.depth == MAX_DEPTH {
            return Origin::Bytes;
        }
        self.depth += 1;
        let origin = self.trace(self.unwrapped(expression));
        self.depth -= 1;
        origin
    }

    fn trace(&mut self, expression: Range<usize>) -> Origin {
        let tokens = self.types.tokens;
        if let Some(cast) = self.cast_to_bytes(expression.start).filter(|it| it.operand.end == expression.end)
        {
            return self.origin_of_cast(&cast);
        }
        if let Some(name) = self.variable_in(expression.clone()) {
            return self.origin_of_variable(name);
        }
        if tokens.word(expression.start) == b"{" {
            let items = tokens.items(expression.start).map(|item| self.origin(item));
            return items.reduce(Origin::join).unwrap_or(Origin::Bytes);
        }
        // The pattern is computed. What the intrinsics' own macros name leads nowhere new.
        let has_cast = expression.into_iter().any(|at| match self.cast_to_bytes(at) {
            Some(cast) => self.origin_of_cast(&cast) != Origin::Bytes,
            None => {
                let is_programs = tokens.is_name(at) && !tokens.word(at).starts_with(b"cellfs_");
                is_programs && self.names.width(at) == Some(1) && self.origin_of_variable(at) != Origin::Bytes
            }
        });
        if has_cast { Origin::Unsure } else { Origin::Bytes }
    }

    fn origin_of_variable(&mut self, name: usize) -> Origin {
        let variable = self.names.variable(name);
        if let Some(known) = self.known.get(&variable) {
            return known.unwrap_or(Origin::Bytes);
        }
        self.known.insert(variable, None);
        let through_union = self.is_filled_as_words(name).then_some(Origin::Unsure);
        let origins =
            self.names.values(variable).into_iter().map(|value| self.origin(value)).chain(through_union);
        let origin = origins.reduce(Origin::join).unwrap_or(Origin::Bytes);
        self.known.insert(variable, Some(origin));
        origin
    }

    /// Whether `name` is in a union that is written only through wider members. An initializer writes the first.
    fn is_filled_as_words(&self, name: usize) -> bool {
        let members = self.names.union_members(name);
        let is_written = |member: &&usize| !self.names.values(self.names.variable(**member)).is_empty();
        let written: Vec<_> = members.iter().filter(is_written).collect();
        let is_wide = |&member: &usize| self.names.width(member).is_some_and(|width| width > 1);
        if written.is_empty() {
            members.first().is_some_and(is_wide)
        } else {
            written.into_iter().all(is_wide)
        }
    }

    fn origin_of_cast(&mut self, cast: &Cast) -> Origin {
        let operand = self.unwrapped(cast.operand.clone());
        // An address may have an offset added to it.
        let first_name = Some(operand.start).filter(|&at| cast.to.depth > 0 && self.types.tokens.is_name(at));
        let name = self.variable_in(operand.clone()).or(first_name);
        let width = match name {
            Some(name) => self.names.width(name),
            None => self.types.bracketed(operand.start).and_then(|written| written.width),
        };
        let is_listed = match name.map(|name| self.names.values(self.names.variable(name))) {
            Some(values) => !values.is_empty() && values.into_iter().all(|value| self.is_list(value)),
            None => self.is_list(operand.clone()),
        };
        match width {
            Some(1) => self.origin(operand),
            Some(width) if is_listed => Origin::Wider(width),
            None if cast.to.depth > 0 => Origin::Bytes,
            _ => Origin::Unsure,
        }
    }

    /// A cast that the program itself makes to a vector of bytes, or to a pointer to one.
    fn cast_to_bytes(&self, open: usize) -> Option<Cast> {
        let is_programs = !self.types.tokens.word(open + 1).starts_with(b"cellfs_");
        self.types.cast(open).filter(|cast| is_programs && cast.to.is_vector && cast.to.width == Some(1))
    }

    /// Whether this is `{…}` or `(type){…}`.
    fn is_list(&self, expression: Range<usize>) -> bool {
        let (tokens, Range { start, end }) = (self.types.tokens, self.unwrapped(expression));
        let brace = if self.types.bracketed(start).is_some() { tokens.after(start) } else { start };
        tokens.word(brace) == b"{" && tokens.after(brace) == end
    }

    /// The last name in an expression such as `a`, `a[i]`, `a->b` or `a(i)`.
    fn variable_in(&self, expression: Range<usize>) -> Option<usize> {
        let tokens = self.types.tokens;
        let mut parts = tokens.outermost(expression.clone());
        let is_path = tokens.is_name(expression.start)
            && !tokens.word(expression.start).starts_with(b"__")
            && parts.all(|at| {
                tokens.is_name(at) || matches!(tokens.word(at), b"[" | b"(" | b"." | b"->" | b"++")
            });
        tokens.outermost(expression).filter(|&at| is_path && tokens.is_name(at)).last()
    }

    /// An expression without the brackets round it, and without the operators that keep its bytes.
    fn unwrapped(&self, mut expression: Range<usize>) -> Range<usize> {
        let tokens = self.types.tokens;
        while !expression.is_empty() {
            match tokens.word(expression.start) {
                b"+" | b"*" | b"&" => expression.start += 1,
                b"(" if tokens.after(expression.start) == expression.end => {
                    expression = tokens.inside(expression.start);
                }
                _ => break,
            }
        }
        expression
    }
}
