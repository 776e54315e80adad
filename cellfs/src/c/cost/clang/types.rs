//! The types of LLVM's intermediate language.

use crate::c::cost::brackets::{first_group, leading_number, split};
use crate::c::cost::code::{Element, Type};
use std::collections::HashMap;

const POINTER_SIZE: u64 = size_of::<usize>() as u64;

/// The module's named structures, with which any type can be laid out. A type is kept as its text.
pub struct Types<'a> {
    structures: HashMap<&'a str, &'a str>,
}

impl<'a> Types<'a> {
    pub fn read(module: &'a str) -> Self {
        let definitions = module.lines().filter(|line| line.starts_with('%'));
        Self { structures: definitions.filter_map(|line| line.split_once(" = type ")).collect() }
    }

    /// What a step of `getelementptr` into `outer` leads to: the type, and the offset if `outer` is a structure.
    pub fn step(&self, outer: &'a str, index: Option<usize>) -> Option<(&'a str, Option<u64>)> {
        if let Some((_, element)) = sequence(outer) {
            return Some((element, None));
        }
        let (members, is_packed) = self.members(outer)?;
        let member = *members.get(index?)?;
        let (end, _) = self.lay_out(&members[..index?], is_packed);
        Some((
            member,
            Some(end.next_multiple_of(if is_packed { 1 } else { self.size_and_alignment(member).1 })),
        ))
    }

    pub fn size(&self, of: &'a str) -> u64 {
        self.size_and_alignment(of).0
    }

    fn size_and_alignment(&self, of: &'a str) -> (u64, u64) {
        if is_pointer(of) {
            (POINTER_SIZE, POINTER_SIZE)
        } else if let Some((members, is_packed)) = self.members(of) {
            let (end, alignment) = self.lay_out(&members, is_packed);
            (end.next_multiple_of(alignment), alignment)
        } else if let Some((length, element)) = sequence(of) {
            let (size, alignment) = self.size_and_alignment(element);
            (size.saturating_mul(length), if of.starts_with('<') { 16 } else { alignment })
        } else {
            let of = in_register(of);
            let size = if of.is_vector { 16 } else { of.element.bytes() };
            (size, size)
        }
    }

    /// Where `members` end, and their alignment.
    fn lay_out(&self, members: &[&'a str], is_packed: bool) -> (u64, u64) {
        members.iter().fold((0, 1), |(end, most), member| {
            let (size, alignment) = self.size_and_alignment(member);
            let alignment = if is_packed { 1 } else { alignment };
            (end.next_multiple_of(alignment) + size, alignment.max(most))
        })
    }

    fn members(&self, of: &'a str) -> Option<(Vec<&'a str>, bool)> {
        let of = self.structures.get(of).copied().unwrap_or(of);
        let braces = of.strip_prefix('<').unwrap_or(of);
        let (inside, _) = first_group(braces).filter(|_| braces.starts_with('{'))?;
        Some((split(inside, b','), of.starts_with('<')))
    }
}

/// Whether a word begins a type, and is no flag or attribute.
pub fn is_type(word: &str) -> bool {
    let base = word.trim_end_matches('*');
    word.starts_with(['%', '<', '[', '{'])
        || base.strip_prefix('i').is_some_and(|bits| bits.parse::<u32>().is_ok())
        || matches!(
            base,
            "ptr" | "void" | "half" | "float" | "double" | "x86_fp80" | "fp128" | "ppc_fp128" | "metadata"
        )
}

/// `i64` is taken as a doubleword here. Most turn out to be words later.
pub fn in_register(of: &str) -> Type {
    match of {
        _ if is_pointer(of) => Type::WORD,
        "half" | "float" => Type::scalar(Element::Float),
        "double" | "x86_fp80" | "fp128" | "ppc_fp128" => Type::scalar(Element::Double),
        _ => match (sequence(of), of.strip_prefix('i').and_then(leading_number)) {
            // A comparison's mask has elements of the width that was compared.
            (Some((length, "i1")), _) => Type::vector(Element::integer(16 / length.max(1))),
            (Some((_, element)), _) => Type::vector(in_register(element).element),
            (None, Some(65..)) => Type::vector(Element::Word),
            (None, Some(bits)) => Type::scalar(Element::integer(bits.div_ceil(8) as u64)),
            (None, None) => Type::WORD,
        },
    }
}

fn is_pointer(of: &str) -> bool {
    of == "ptr" || of.ends_with('*')
}

/// The length and element of an array or a vector.
fn sequence(of: &str) -> Option<(u64, &str)> {
    let (length, element) = first_group(of)?.0.split_once(" x ")?;
    Some((length.parse().ok()?, element))
}
