//! What each variable of a source is declared as, and which expressions give it a value.

use super::types::{Type, Types};
use std::collections::HashMap;
use std::ops::Range;

/// A local variable or parameter is known by where it is declared. Anything else is known by its name
/// alone, so members of different structures can count as one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Variable<'a> {
    name: &'a [u8],
    local: Option<usize>,
}

struct Declaration {
    at: usize,
    of: Type,
    /// Whether it is a pointer, which an array is only as a parameter.
    is_pointer: bool,
    /// The tokens that can see a local variable or a parameter.
    scope: Option<Range<usize>>,
}

pub(super) struct Names<'a> {
    types: &'a Types<'a>,
    uses: HashMap<&'a [u8], Vec<usize>>,
    declarations: HashMap<&'a [u8], Vec<Declaration>>,
}

impl<'a> Names<'a> {
    pub fn new(types: &'a Types<'a>) -> Self {
        let tokens = types.tokens;
        let mut names = Self { types, uses: HashMap::new(), declarations: HashMap::new() };
        for at in tokens.all().filter(|&at| tokens.is_name(at)) {
            if !types.starts_type(at) {
                names.uses.entry(tokens.word(at)).or_default().push(at);
            } else if matches!(tokens.word_before(at), b"" | b";" | b"{" | b"}" | b"(" | b",") {
                names.declare(at);
            }
        }
        names
    }

    /// Notes the names in the declaration that starts at `start`.
    fn declare(&mut self, start: usize) {
        let tokens = self.types.tokens;
        let (base, mut at) = self.types.specifiers(start);
        loop {
            let mut of = base;
            while tokens.word(at) == b"*" || self.types.starts_type(at) && tokens.word(at + 1) != b"(" {
                of.depth += usize::from(tokens.word(at) == b"*");
                at += 1;
            }
            if !tokens.is_name(at) {
                return;
            }
            let bounds =
                tokens.outermost(at + 1..tokens.all().end).take_while(|&at| tokens.word(at) == b"[").count();
            let is_parameter = tokens.parent(at).is_some_and(|list| tokens.word(list) == b"(");
            of.depth += bounds;
            let declaration =
                Declaration { at, of, is_pointer: bounds == 0 || is_parameter, scope: self.scope(at) };
            self.declarations.entry(tokens.word(at)).or_default().push(declaration);
            at = tokens.expression(at).end + 1;
            if tokens.word_before(at) != b"," || self.types.starts_type(at) || self.is_function(start, at) {
                return;
            }
        }
    }

    /// Whether a function's body lies in `start..end`, which is then more than one declaration.
    fn is_function(&self, start: usize, end: usize) -> bool {
        let tokens = self.types.tokens;
        let mut before_value = tokens.outermost(start..end).take_while(|&at| tokens.word(at) != b"=");
        before_value.any(|at| tokens.word(at) == b"{" && tokens.word_before(at) == b")")
    }

    fn scope(&self, at: usize) -> Option<Range<usize>> {
        let tokens = self.types.tokens;
        let parent = tokens.parent(at)?;
        match (tokens.word_before(parent), tokens.word(parent)) {
            (b"for", _) => Some(at..tokens.partner(tokens.parent(parent)?)),
            (_, b"(") => Some(at..tokens.after(tokens.after(parent))),
            (b"else" | b"do", _) => Some(at..tokens.partner(parent)),
            // These are the members of a structure.
            _ if parent > 0 && tokens.is_name(parent - 1) => None,
            _ => Some(at..tokens.partner(parent)),
        }
    }

    fn declaration(&self, at: usize) -> Option<&Declaration> {
        let tokens = self.types.tokens;
        let is_member = matches!(tokens.word_before(at), b"." | b"->");
        let mut all = self.declarations.get(tokens.word(at))?.iter().rev();
        let local = all.clone().find(|it| !is_member && it.scope.as_ref().is_some_and(|s| s.contains(&at)));
        local.or_else(|| all.find(|it| it.scope.is_none()))
    }

    /// The variable that the name at `at` stands for.
    pub fn variable(&self, at: usize) -> Variable<'a> {
        let local = self.declaration(at).filter(|it| it.scope.is_some()).map(|it| it.at);
        Variable { name: self.types.tokens.word(at), local }
    }

    /// The width of the scalars, or of the vectors' elements, in the variable at `at`.
    pub fn width(&self, at: usize) -> Option<usize> {
        self.declaration(at)?.of.width
    }

    /// Whether the name at `at` is of a pointer to a vector, and is not being declared.
    pub fn is_use_of_vector_pointer(&self, at: usize) -> bool {
        let is_declared = |all: &Vec<Declaration>| all.binary_search_by_key(&at, |it| it.at).is_ok();
        self.declaration(at).is_some_and(|it| it.is_pointer && it.of.is_vector && it.of.depth == 1)
            && !self.declarations.get(self.types.tokens.word(at)).is_some_and(is_declared)
    }

    /// The members of the union of which the name at `at` is one, in order. None if it is in no union.
    pub fn union_members(&self, at: usize) -> Vec<usize> {
        let tokens = self.types.tokens;
        let is_union = |&brace: &usize| (1..=2).any(|back| tokens.word(brace.wrapping_sub(back)) == b"union");
        let body = self.declaration(at).and_then(|member| tokens.parent(member.at)).filter(is_union);
        let words = body.into_iter().flat_map(|body| tokens.outermost(tokens.inside(body)));
        words.filter(|&at| tokens.is_name(at) && !self.types.starts_type(at)).collect()
    }

    /// Every expression that is assigned to `variable` or to an element of it. A parameter has its
    /// callers' arguments too, and a function has what it returns.
    pub fn values(&self, variable: Variable<'a>) -> Vec<Range<usize>> {
        let tokens = self.types.tokens;
        let mut values = self.arguments(variable).unwrap_or_default();
        for &at in self.uses(variable.name).iter().filter(|&&at| self.variable(at) == variable) {
            let mut next = at + 1;
            while matches!(tokens.word(next), b"[" | b"(" | b"__attribute__") {
                next = tokens.after(next);
            }
            match tokens.word(next) {
                b"=" => values.push(tokens.expression(next + 1)),
                b"{" if tokens.parent(at).is_none() => {
                    let returns = tokens.inside(next).filter(|&at| tokens.word(at) == b"return");
                    values.extend(returns.map(|at| tokens.expression(at + 1)));
                }
                _ => {}
            }
        }
        values
    }

    fn arguments(&self, parameter: Variable<'a>) -> Option<Vec<Range<usize>>> {
        let tokens = self.types.tokens;
        let declared = parameter.local?;
        let list = tokens
            .parent(declared)
            .filter(|&list| tokens.parent(list).is_none() && tokens.word(list) == b"(")?;
        let position = tokens.items(list).position(|item| item.contains(&declared))?;
        let calls = self.uses(tokens.word_before(list)).iter();
        let calls = calls.filter(|&&at| tokens.parent(at).is_some() && tokens.word(at + 1) == b"(");
        Some(calls.filter_map(|&at| tokens.items(at + 1).nth(position)).collect())
    }

    fn uses(&self, name: &[u8]) -> &[usize] {
        self.uses.get(name).map_or(&[], Vec::as_slice)
    }
}
