//! Reads the statements of GIMPLE, gcc's intermediate language.

use super::names::Names;
use super::types::{CType, Types, vector_of};
use super::words::{binary, constant, is_value, named_operation, split_name, without_numbers};
use crate::c::cost::brackets::{first_group, integer, last_group, number_after, split};
use crate::c::cost::code::{Access, Builder, Operand, Operation, Type};

/// Stands for the size of a type that is not known, such as a row of variable length.
const UNKNOWN_SIZE: u64 = 16;

/// Reads the statements of one function. Each method gives `None` for text that it does not know.
pub struct Reader<'a> {
    pub builder: Builder,
    types: &'a Types,
    names: Names,
}

/// Somewhere in memory.
struct Place {
    address: Operand,
    of: CType,
    restrict: Option<usize>,
}

impl<'a> Reader<'a> {
    pub fn new(types: &'a Types) -> Self {
        Self { builder: Builder::default(), types, names: Names::default() }
    }

    pub fn declare(&mut self, text: &str) {
        self.names.declare(text, self.types);
    }

    /// Reads `a(2), b(5)`.
    pub fn phi(&mut self, name: &str, choices: &str) -> Option<()> {
        for (choice, _) in split(choices, b',').into_iter().filter_map(last_group) {
            self.names.liken(name, choice);
        }
        let mut read = |choice| {
            last_group(choice)
                .and_then(|(value, from)| Some((from.parse::<usize>().ok()?, self.operand(value)?)))
        };
        let (sources, operands) = split(choices, b',').into_iter().map(&mut read).collect::<Option<_>>()?;
        self.define(name, Operation::Phi(sources), operands)
    }

    /// Reads the marker of an intrinsic, from its outputs on: `"=x" r : "X" a, "X" b, "0" result`.
    pub fn intrinsic(&mut self, name: &str, text: &str) -> Option<()> {
        let [output, inputs] = split(text, b':')[..] else { return None };
        let output = output.split_once(' ')?.1;
        self.names.settle(output, self.names.type_of(inputs.rsplit(' ').next()?));
        let inputs = split(inputs, b',').into_iter().filter_map(|input| input.strip_prefix("\"X\" "));
        let operands = inputs.map(|input| self.operand(input)).collect::<Option<_>>()?;
        self.builder.intrinsic(Some(output), name, self.type_of(output), operands);
        Some(())
    }

    /// Reads an `asm` statement of the program's own. It may touch whatever it names.
    pub fn assembly(&mut self, text: &str) -> Option<()> {
        let sections = text.split(" : ").skip(2).take(1);
        let inputs =
            sections.flat_map(|inputs| split(inputs, b',')).filter_map(|input| input.split_once(' '));
        let operands = inputs.filter_map(|(_, input)| self.operand(input)).collect();
        self.end(Operation::Assembly, operands)
    }

    pub fn statement(&mut self, text: &str) -> Option<()> {
        let words = split(text, b' ');
        match words[..] {
            ["return"] => self.end(Operation::Return, Vec::new()),
            ["return", value] => {
                self.operand(value).and_then(|value| self.end(Operation::Return, vec![value]))
            }
            ["if", condition] => {
                let condition = self.condition(&split(first_group(condition)?.0, b' '))?;
                self.end(Operation::Branch, vec![condition])
            }
            ["switch", index, ..] => {
                self.operand(first_group(index)?.0).and_then(|to| self.end(Operation::Jump, vec![to]))
            }
            ["goto", target] => self.operand(target).and_then(|to| self.end(Operation::Jump, vec![to])),
            [_, _, source] if source.starts_with("{CLOBBER") => Some(()),
            [target, sign @ ("=" | "={v}"), ref source @ ..] => self.assign(target, source, sign == "={v}"),
            [callee, arguments] => self.call(None, callee, arguments),
            _ => None,
        }
    }

    fn end(&mut self, operation: Operation, operands: Vec<Operand>) -> Option<()> {
        self.builder.push(None, operation, Some(Type::WORD), operands);
        Some(())
    }

    fn define(&mut self, name: &str, operation: Operation, operands: Vec<Operand>) -> Option<()> {
        self.builder.push(Some(name), operation, self.type_of(name), operands);
        Some(())
    }

    fn condition(&mut self, words: &[&str]) -> Option<Operand> {
        let [left, sign, right] = *words else {
            return self.operand(words.first().filter(|_| words.len() == 1)?);
        };
        let operands = vec![self.operand(left)?, self.operand(right)?];
        Some(Operand::Value(self.builder.push(None, binary(sign)?, Some(Type::WORD), operands)))
    }

    fn call(&mut self, target: Option<&str>, callee: &str, arguments: &str) -> Option<()> {
        if let Some((target, first)) = target.zip(split(first_group(arguments)?.0, b',').first()) {
            self.names.liken(target, first);
        }
        let arguments =
            split(first_group(arguments)?.0, b',').into_iter().map(|argument| self.operand(argument));
        let mut operands: Vec<_> = arguments.collect::<Option<_>>()?;
        let of = target.and_then(|target| self.type_of(target));
        let name = match callee.strip_prefix('.') {
            // gcc's internal functions are single operations, such as an addition that tells of overflow.
            Some(_) => {
                self.builder.push(target, Operation::Add, of, operands);
                return Some(());
            }
            None if is_value(callee) => {
                operands.push(self.operand(callee)?);
                String::new()
            }
            None => without_numbers(callee),
        };
        self.builder.call(target, &name, of.or(Some(Type::WORD)), operands);
        Some(())
    }

    fn assign(&mut self, target: &str, source: &[&str], is_volatile: bool) -> Option<()> {
        if let [callee, arguments] = *source
            && !callee.starts_with('(')
        {
            return self.call(Some(target).filter(|target| is_value(target)), callee, arguments);
        }
        if !is_value(target) {
            return self.store(target, source.first().filter(|_| source.len() == 1)?, is_volatile);
        }
        match *source {
            [cast, _] => self.names.settle(target, self.parse_type(first_group(cast)?.0)),
            [single] if single.starts_with("VIEW_CONVERT_EXPR<") && single.ends_with(')') => {
                self.names.settle(target, self.parse_type(first_group(&single[single.find('<')?..])?.0));
            }
            _ => self.names.liken(target, source.first()?),
        }
        let (operation, operands) = match *source {
            [single] => return self.unary(target, single, is_volatile),
            [_cast, operand] => (Operation::Convert, vec![self.operand(operand)?]),
            [ref condition @ .., "?", yes, ":", no] => {
                (Operation::Select, vec![self.condition(condition)?, self.operand(yes)?, self.operand(no)?])
            }
            [left, sign, right] => (binary(sign)?, vec![self.operand(left)?, self.operand(right)?]),
            _ => return None,
        };
        self.define(target, operation, operands)
    }

    fn store(&mut self, target: &str, source: &str, is_volatile: bool) -> Option<()> {
        let to = self.place(target)?;
        if is_value(source)
            || constant(source).is_some() && to.of.in_register().is_some()
            || source.starts_with('&')
        {
            let of = self.type_of(source).or(to.of.in_register()).unwrap_or(Type::WORD);
            let operands = vec![to.address, self.operand(source)?];
            self.builder.push(
                None,
                Operation::Store(Access { is_volatile, restrict: to.restrict }),
                Some(of),
                operands,
            );
            return Some(());
        }
        let from = if constant(source).is_some() { None } else { Some(self.place(source)?) };
        let size =
            [Some(&to), from.as_ref()].into_iter().flatten().find_map(|place| self.types.size(&place.of));
        let operands = [to.address].into_iter().chain(from.map(|from| from.address)).collect();
        self.end(Operation::Move(size.unwrap_or(UNKNOWN_SIZE)), operands)
    }

    /// Reads a right-hand side that is one word.
    fn unary(&mut self, target: &str, source: &str, is_volatile: bool) -> Option<()> {
        let (head, rest) = source.split_at(source.find('<').unwrap_or(0));
        let (operation, operands) = match (head, source.as_bytes()[0]) {
            _ if is_value(source) || source.starts_with('&') || constant(source).is_some() => {
                (Operation::Copy, vec![source])
            }
            (_, b'-') => (Operation::Negate, vec![&source[1..]]),
            (_, b'~' | b'!') => (Operation::Not, vec![&source[1..]]),
            (_, b'{') => (Operation::Build, split(first_group(source)?.0, b',')),
            (_, b'(') if is_value(first_group(source)?.0.trim_matches(['(', ')'])) => {
                (Operation::Copy, vec![first_group(source)?.0.trim_matches(['(', ')'])])
            }
            _ => match named_operation(head, rest) {
                Some(named) => named,
                None => {
                    let from = self.place(source)?;
                    self.names.settle(target, from.of);
                    let of = self.type_of(target).unwrap_or(Type::WORD);
                    let access = Access { is_volatile, restrict: from.restrict };
                    self.builder.push(Some(target), Operation::Load(access), Some(of), vec![from.address]);
                    return Some(());
                }
            },
        };
        if matches!(operation, Operation::Insert | Operation::Build) {
            let mut elements = operands.iter().map(|operand| self.names.type_of(operand));
            let element = elements.find(|of| of.in_register().is_some_and(|of| !of.is_vector));
            self.names.settle(target, element.as_ref().map(vector_of).unwrap_or_default());
        }
        let operands = operands.into_iter().map(|operand| self.condition(&split(operand, b' ')));
        let operands = operands.collect::<Option<_>>()?;
        self.define(target, operation, operands)
    }

    /// A whole structure stands for its address.
    fn operand(&mut self, text: &str) -> Option<Operand> {
        if is_value(text) {
            return Some(Operand::Value(self.builder.value(text, self.type_of(text))));
        }
        constant(text).or_else(|| Some(self.place(text.strip_prefix('&').unwrap_or(text))?.address))
    }

    fn type_of(&self, value: &str) -> Option<Type> {
        self.names.type_of(value).in_register()
    }

    fn parse_type(&self, text: &str) -> CType {
        self.types.parse(&without_numbers(text))
    }

    fn place(&mut self, text: &str) -> Option<Place> {
        let (mut place, mut rest) = self.first_place(text)?;
        while !rest.is_empty() {
            if let Some(member) = rest.strip_prefix('.').or(rest.strip_prefix("->")) {
                let name;
                (name, rest) = split_name(member);
                let (offset, of) = self.types.member(&place.of, &without_numbers(name));
                place.address = self.builder.offset(place.address, Operand::Integer(offset as i64), 1);
                place.of = of;
                continue;
            }
            let (inside, after) = first_group(rest)?;
            if rest.starts_with('[') {
                let (index, of) = (self.operand(inside)?, place.of.inner());
                place.address =
                    self.builder.offset(place.address, index, self.types.size(&of).unwrap_or(UNKNOWN_SIZE));
                place.of = of;
            }
            rest = after;
        }
        Some(place)
    }

    /// Reads as far as the first index or member, and gives the rest.
    fn first_place<'t>(&mut self, text: &'t str) -> Option<(Place, &'t str)> {
        if text.starts_with('(') {
            let (inside, rest) = first_group(text)?;
            return Some((self.place(inside)?, rest));
        }
        let (name, rest) = split_name(text.trim_start_matches('*'));
        if name == "MEM" {
            let (of, rest) = if rest.starts_with('<') { first_group(rest)? } else { ("", rest) };
            let (inside, rest) = first_group(rest)?;
            let (cast, inside) = first_group(inside).unwrap_or(("", inside));
            let of = if of.is_empty() { self.parse_type(cast).inner() } else { self.parse_type(of) };
            let words = split(inside, b' ');
            let offset = words.get(2).and_then(|offset| integer(offset.strip_suffix('B')?)).unwrap_or(0);
            let base = self.operand(words.first()?)?;
            let address = self.builder.offset(base, Operand::Integer(offset), 1);
            let restrict = number_after(inside, " base ").filter(|&base| base > 0);
            return Some((Place { address, of, restrict }, rest));
        }
        if rest.starts_with('<') {
            let (inside, rest) = first_group(rest)?;
            if name == "VIEW_CONVERT_EXPR" {
                let (of, (inner, rest)) = (self.parse_type(inside), first_group(rest)?);
                return Some((Place { of, ..self.place(inner)? }, rest));
            }
            // A part of a vector, of a complex number or of several bit-fields.
            let whole = self.place(split(inside, b',').first()?)?;
            return Some((Place { of: CType::Value(Type::WORD, 4), ..whole }, rest));
        }
        let place = if is_value(name) || constant(name).is_some() {
            Place { address: self.operand(name)?, of: self.names.target_of(name), restrict: None }
        } else {
            let global = || (self.types.of_global(&without_numbers(name)), false);
            let (of, is_local) = self.names.variable(name).unwrap_or_else(global);
            Place { address: self.builder.symbol(name, is_local), of, restrict: None }
        };
        (!name.is_empty()).then_some((place, rest))
    }
}
