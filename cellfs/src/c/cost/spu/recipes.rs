//! The SPU instructions for each operation.

use super::listing::Class::{self, Divide, Double, DoubleDivide, Float, Multiply, Shift, Shuffle, Simple};
use crate::c::cost::code::{Element, Function, Instruction, Operand, Operation, Type};

/// Steps, one after another. The instructions of one step do not depend on each other.
pub type Recipe = &'static [&'static [Class]];

const FREE: Recipe = &[];
const SIMPLE: Recipe = &[&[Simple]];
const SHIFT: Recipe = &[&[Shift]];
const SHUFFLE: Recipe = &[&[Shuffle]];
const MULTIPLY: Recipe = &[&[Multiply]];
/// The multiplier takes halfwords, so words need three products and two additions.
const MULTIPLY_WORDS: Recipe = &[&[Multiply; 3], &[Simple], &[Simple]];
/// An estimate from a table, its interpolation, and one step of Newton's method.
const ESTIMATE: Recipe = &[&[Shuffle], &[Multiply]];
const DIVIDE_FLOATS: Recipe = &[&[Shuffle], &[Multiply], &[Float], &[Float], &[Float]];
/// The high word of a product with the divisor's reciprocal, and a shift.
const DIVIDE_BY_CONSTANT: Recipe = &[&[Multiply; 4], &[Simple, Shift], &[Simple], &[Simple], &[Shift]];
const REMAINDER_BY_CONSTANT: Recipe =
    &[&[Multiply; 4], &[Simple, Shift], &[Simple], &[Simple], &[Shift], &[Multiply; 2], &[Simple], &[Simple]];
/// The first SPU compares doubles as integers, a word at a time.
const COMPARE_DOUBLEWORDS: Recipe = &[&[Simple; 2], &[Shuffle], &[Simple]];
const COMPARE_DOUBLES: Recipe = &[&[Simple; 2], &[Simple; 2], &[Shuffle], &[Simple], &[Simple]];

/// For an arithmetic instruction of `function`.
pub fn recipe(function: &Function, instruction: &Instruction) -> Recipe {
    let Instruction { operation, of, operands, .. } = instruction;
    let type_of = |operand: &Operand| operand.value().map(|value| function.instructions[value].of);
    let from = operands.iter().find_map(type_of).unwrap_or(*of);
    let constant = if let Some(&Operand::Integer(constant)) = operands.get(1) {
        Some(constant.unsigned_abs())
    } else {
        None
    };
    let is_wide = of.element == Element::Doubleword;
    let real: Recipe = if of.element == Element::Double { &[&[Double]] } else { &[&[Float]] };
    match operation {
        Operation::Convert => conversion(from, *of),
        Operation::Add | Operation::Subtract | Operation::Multiply if of.element.is_real() => real,
        Operation::Divide | Operation::Remainder | Operation::SquareRoot if of.element == Element::Double => {
            &[&[DoubleDivide]]
        }
        Operation::Divide | Operation::Remainder | Operation::SquareRoot if of.element == Element::Float => {
            DIVIDE_FLOATS
        }
        // The carry is made, moved to the upper word, and added.
        Operation::Add | Operation::Subtract | Operation::Negate if is_wide => {
            &[&[Simple], &[Shuffle], &[Simple]]
        }
        Operation::Multiply => {
            let is_narrow = |operand: &Operand| match *operand {
                Operand::Integer(constant) => constant.unsigned_abs() >> 16 == 0,
                _ => function
                    .source(*operand)
                    .is_some_and(|value| is_narrow(function, &function.instructions[value])),
            };
            multiplication(*of, constant, operands.iter().filter(|operand| is_narrow(operand)).count())
        }
        Operation::Divide if constant.is_some_and(u64::is_power_of_two) => SHIFT,
        Operation::Remainder if constant.is_some_and(u64::is_power_of_two) => &[&[Simple], &[Simple]],
        Operation::Divide if constant.is_some() && !is_wide => DIVIDE_BY_CONSTANT,
        Operation::Remainder if constant.is_some() && !is_wide => REMAINDER_BY_CONSTANT,
        Operation::Divide | Operation::Remainder => &[&[Divide]],
        Operation::ShiftLeft | Operation::ShiftRight | Operation::Rotate if is_wide => {
            &[&[Shuffle], &[Shuffle], &[Simple]]
        }
        // A shift to the right takes its count negated.
        Operation::ShiftRight if operands.get(1).is_some_and(|count| count.value().is_some()) => {
            &[&[Simple], &[Shift]]
        }
        Operation::ShiftLeft | Operation::ShiftRight | Operation::Rotate => SHIFT,
        Operation::Compare { .. } => comparison(from),
        Operation::MinimumOrMaximum if of.element.bytes() == 8 => {
            &[&[Simple; 2], &[Shuffle], &[Simple], &[Shuffle], &[Simple]]
        }
        Operation::MinimumOrMaximum => &[&[Simple], &[Simple]],
        Operation::Absolute if !of.element.is_real() => &[&[Simple; 2], &[Simple]],
        // A scalar is element 0 of its register.
        Operation::Extract if constant == Some(0) && from.element.bytes() >= 4 => FREE,
        Operation::Extract if constant.is_none() => &[&[Shift], &[Shuffle]],
        Operation::Build if operands.iter().any(|operand| *operand != operands[0]) => {
            &[&[Shuffle; 2], &[Shuffle]]
        }
        Operation::Extract | Operation::Insert | Operation::Build | Operation::Shuffle => SHUFFLE,
        Operation::Intrinsic(name) => intrinsic(name, from, real),
        Operation::Copy => FREE,
        _ => SIMPLE,
    }
}

/// How many times a recipe that is one routine is needed: once for each word of a vector.
pub fn repeats(of: Type) -> f64 {
    match (of.is_vector, of.element) {
        (true, element) => (16 / element.bytes()) as f64,
        (false, Element::Doubleword) => 2.0,
        (false, _) => 1.0,
    }
}

fn is_narrow(function: &Function, instruction: &Instruction) -> bool {
    let widened = instruction
        .operands
        .first()
        .and_then(|from| from.value())
        .filter(|_| instruction.operation == Operation::Convert);
    widened.map_or(instruction, |from| &function.instructions[from]).of.element.bytes() <= 2
}

/// `narrow` of the factors fit a halfword.
pub fn multiplication(of: Type, constant: Option<u64>, narrow: usize) -> Recipe {
    match (of.element, constant) {
        (_, Some(0 | 1)) => FREE,
        (_, Some(constant)) if constant.is_power_of_two() => SHIFT,
        (Element::Doubleword, _) => &[
            &[Shuffle; 2],
            &[Multiply; 10],
            &[Simple; 4],
            &[Shuffle; 2],
            &[Simple; 2],
            &[Shuffle],
            &[Simple],
        ],
        (_, Some(constant)) if (constant - 1).is_power_of_two() || (constant + 1).is_power_of_two() => {
            &[&[Shift], &[Simple]]
        }
        (Element::Byte | Element::Halfword, _) if of.is_vector => &[&[Multiply; 2], &[Shuffle]],
        (Element::Byte | Element::Halfword, _) => MULTIPLY,
        _ if narrow == 2 => MULTIPLY,
        _ if narrow == 1 => &[&[Multiply; 2], &[Simple]],
        _ => MULTIPLY_WORDS,
    }
}

fn conversion(from: Type, to: Type) -> Recipe {
    match (from.element, to.element) {
        (from, to) if from == to => FREE,
        (Element::Float, Element::Double) | (Element::Double, Element::Float) => &[&[Double]],
        // No instruction converts between integers and doubles.
        (Element::Double, _) | (_, Element::Double) => {
            &[&[Simple; 2], &[Shift], &[Simple; 2], &[Shuffle], &[Double]]
        }
        (Element::Float, _) | (_, Element::Float) => MULTIPLY,
        (from, to) if from.bytes() < to.bytes().min(4) => SIMPLE,
        _ => FREE,
    }
}

fn comparison(of: Type) -> Recipe {
    match of.element {
        Element::Double => COMPARE_DOUBLES,
        Element::Doubleword => COMPARE_DOUBLEWORDS,
        _ => SIMPLE,
    }
}

/// `from` is the type of the first operand, and `real` one floating-point operation on it.
fn intrinsic(name: &str, from: Type, real: Recipe) -> Recipe {
    match name {
        "madd" if !from.element.is_real() => MULTIPLY,
        "madd" | "msub" | "nmsub" | "nmadd" => real,
        "mule" | "mulo" | "mulh" | "mulhh" | "mulsr" | "mhhadd" | "convts" | "convtu" | "convtf" => MULTIPLY,
        "extend" if from.element.is_real() => &[&[Double]],
        "roundtf" => &[&[Double]],
        "re" | "rsqrte" => ESTIMATE,
        "rl" | "rlmask" | "rlmaska" | "absd" | "avg" | "sumb" | "cntb" => SHIFT,
        "shuffle" | "gather" | "orx" | "maskb" | "maskh" | "maskw" => SHUFFLE,
        "promote" => FREE,
        // These two are libc's and the compiler's, not the SPU's.
        "popcount" => &[&[Shift], &[Shift], &[Simple]],
        "round" => &[&[Multiply], &[Multiply], &[Simple], &[Simple]],
        _ if name.contains("qw") => SHUFFLE,
        _ if name.starts_with("cmp") => comparison(from),
        _ => SIMPLE,
    }
}
