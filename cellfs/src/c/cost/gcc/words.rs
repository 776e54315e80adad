//! The single words of GIMPLE: names, constants and operators.
//!
//! In the dump a variable's name ends in its unique number, as `sumD.2107`, and a value's in its version, as
//! `sum_5` or `_5`. Variables are in memory, and values are not.

use crate::c::cost::brackets::{first_group, integer, split};
use crate::c::cost::code::{Operand, Operation};

/// Reads `MIN_EXPR<a, b>` and its like, unless it stands for a place in memory.
pub fn named_operation<'t>(name: &str, rest: &'t str) -> Option<(Operation, Vec<&'t str>)> {
    let (inside, after) = first_group(rest)?;
    let operands =
        if name == "VIEW_CONVERT_EXPR" { vec![first_group(after)?.0] } else { split(inside, b',') };
    let is_in_register = is_value(operands.first()?) || constant(operands[0]).is_some();
    let operation = match name {
        "MIN_EXPR" | "MAX_EXPR" => Operation::MinimumOrMaximum,
        "ABS_EXPR" | "ABSU_EXPR" => Operation::Absolute,
        "VEC_PERM_EXPR" => Operation::Shuffle,
        "BIT_INSERT_EXPR" => return Some((Operation::Insert, operands.get(..2)?.to_vec())),
        // An SPU's comparisons give these masks by themselves.
        "VEC_COND_EXPR"
            if operands[1..].iter().all(|mask| matches!(constant(mask), Some(Operand::Integer(0 | -1)))) =>
        {
            Operation::Copy
        }
        "VEC_COND_EXPR" => Operation::Select,
        "BIT_FIELD_REF" if is_in_register => {
            return Some((Operation::Extract, vec![operands[0], operands.get(2)?]));
        }
        "VIEW_CONVERT_EXPR" | "REALPART_EXPR" | "IMAGPART_EXPR" | "COMPLEX_EXPR" if is_in_register => {
            Operation::Copy
        }
        _ => return None,
    };
    Some((operation, operands))
}

pub fn binary(sign: &str) -> Option<Operation> {
    Some(match sign {
        "+" => Operation::Add,
        "-" => Operation::Subtract,
        "*" | "w*" | "h*" => Operation::Multiply,
        "&" | "&&" => Operation::And,
        "|" | "||" => Operation::Or,
        "^" => Operation::Xor,
        "<<" => Operation::ShiftLeft,
        ">>" => Operation::ShiftRight,
        "r<<" | "r>>" => Operation::Rotate,
        "==" | "!=" => Operation::Compare { is_equality: true },
        "<" | "<=" | ">" | ">=" | "u<" | "u<=" | "u>" | "u>=" | "u==" | "<>" | "ord" | "unord" => {
            Operation::Compare { is_equality: false }
        }
        _ if sign.starts_with('/') => Operation::Divide,
        _ if sign.starts_with('%') => Operation::Remainder,
        _ => return None,
    })
}

pub fn constant(text: &str) -> Option<Operand> {
    if text.starts_with('{') {
        let elements =
            split(first_group(text)?.0, b',').into_iter().map(constant).collect::<Option<Vec<_>>>()?;
        return Some(
            *elements
                .first()
                .filter(|first| elements.iter().all(|other| other == *first))
                .unwrap_or(&Operand::Constant),
        );
    }
    let magnitude = text.trim_start_matches(['-', '+']);
    let is_constant = magnitude.starts_with(|c: char| c.is_ascii_digit())
        || matches!(magnitude, "Inf" | "Nan")
        || text.starts_with("__complex__(");
    is_constant.then(|| {
        integer(text.trim_end_matches("(OVF)").trim_end_matches('B'))
            .map_or(Operand::Constant, Operand::Integer)
    })
}

pub fn is_value(text: &str) -> bool {
    let (name, rest) = split_name(text);
    let version = name.trim_end_matches("(ab)").trim_end_matches("(D)").rsplit_once('_');
    rest.is_empty() && version.is_some_and(|(_, version)| version.parse::<u32>().is_ok())
}

/// A dot is part of a name only before a digit, or at its start.
pub fn split_name(text: &str) -> (&str, &str) {
    let is_past = |&(at, c): &(usize, char)| match c {
        '.' => at > 0 && !text[at + 1..].starts_with(|next: char| next.is_ascii_digit()),
        _ => c.is_ascii() && !c.is_ascii_alphanumeric() && c != '_' && c != '$',
    };
    let mut end = text.char_indices().find(is_past).map_or(text.len(), |(at, _)| at);
    for mark in ["(D)", "(ab)"] {
        end += if text[end..].starts_with(mark) { mark.len() } else { 0 };
    }
    text.split_at(end)
}

/// `text` without the unique numbers that the dump adds to names.
pub fn without_numbers(text: &str) -> String {
    let mut pieces = text.split("D.");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| match piece.trim_start_matches(|c: char| c.is_ascii_digit()) {
        rest if rest.len() < piece.len() => text + rest,
        _ => text + "D." + piece,
    })
}
