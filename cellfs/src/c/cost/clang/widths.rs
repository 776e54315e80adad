//! Tells `long long` from `long`, `size_t` and widened indices. To LLVM all are `i64`, but on an SPU the
//! others are words.

use crate::c::cost::code::{Element, Function, Instruction, Operand, Operation, Type};

const WIDE: Type = Type::scalar(Element::Doubleword);

/// Makes words of the 64-bit values that show no sign of needing more. Values that are computed from each
/// other stand or fall together. They stay wide if a constant needs it, or if they come from or go to memory
/// or a call and are no part of an address.
pub fn narrow(function: &mut Function, addresses: &[Operand]) {
    let instructions = &mut function.instructions;
    let is_wide: Vec<_> = instructions.iter().map(|instruction| instruction.of == WIDE).collect();
    let mut neighbours = vec![Vec::new(); instructions.len()];
    let (mut needs_width, mut is_data) = (vec![false; instructions.len()], vec![false; instructions.len()]);
    for (value, instruction) in instructions.iter().enumerate() {
        let operands = instruction.operands.iter().filter_map(|operand| operand.value());
        let members: Vec<_> = operands.chain([value]).filter(|&member| is_wide[member]).collect();
        let is_computed =
            instruction.operation.is_arithmetic() || matches!(instruction.operation, Operation::Phi(_));
        for pair in members.windows(2).filter(|_| !matches!(instruction.operation, Operation::Call(_))) {
            neighbours[pair[0]].push(pair[1]);
            neighbours[pair[1]].push(pair[0]);
        }
        for member in members {
            needs_width[member] |= is_wide[value] && has_wide_constant(instruction);
            is_data[member] |= !is_computed && !matches!(instruction.operation, Operation::Call(_));
        }
    }
    let mut is_address = vec![false; instructions.len()];
    addresses.iter().filter_map(|address| address.value()).for_each(|value| is_address[value] = true);

    let mut is_settled: Vec<_> = is_wide.iter().map(|is_wide| !is_wide).collect();
    for start in 0..instructions.len() {
        let (mut group, mut pending) = (Vec::new(), vec![start]);
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut is_settled[value], true) {
                group.push(value);
                pending.extend(&neighbours[value]);
            }
        }
        let any = |signs: &[bool]| group.iter().any(|&value| signs[value]);
        if !any(&needs_width) && (any(&is_address) || !any(&is_data)) {
            group.iter().for_each(|&value| instructions[value].of = Type::WORD);
        }
    }
}

fn has_wide_constant(Instruction { operation, operands, .. }: &Instruction) -> bool {
    match (operation, operands.last()) {
        (Operation::Rotate, _)
        | (Operation::ShiftLeft | Operation::ShiftRight, Some(Operand::Integer(32..63))) => true,
        (Operation::Multiply | Operation::Xor, Some(&Operand::Integer(constant))) => {
            constant.unsigned_abs() >> 32 > 0
        }
        _ => false,
    }
}
