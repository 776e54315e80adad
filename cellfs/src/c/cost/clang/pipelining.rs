//! Puts back the software pipelining that LLVM undoes.
//!
//! Where a value is made in the same way before a loop and at the end of each pass, LLVM makes it once, at the
//! start of the next pass. That suits a processor that runs ahead by itself, and defeats the purpose on an SPU.
//! Such an instruction stands for two lines of the source, and so has none.

use crate::c::cost::code::{Function, Graph, Operand, Operation};

pub fn restore(function: &mut Function) {
    let graph = Graph::of(function);
    for &header in graph.order.iter().filter(|&&block| graph.loops[block] == Some(block)) {
        let latches: Vec<_> =
            graph.predecessors[header].iter().filter(|&&from| graph.is_in_loop(from, header)).collect();
        let [&latch] = latches[..] else { continue };
        let own = function.blocks[header].instructions.clone();
        for &value in &own {
            let mut moved = function.instructions[value].clone();
            // LLVM's own arithmetic on indices may have no line either.
            let is_work =
                moved.operation.is_arithmetic() && (moved.of.is_vector || moved.of.element.is_real());
            if moved.line.is_some() || !is_work && !matches!(moved.operation, Operation::Load(_)) {
                continue;
            }
            let mut is_carried = false;
            let from_last_pass =
                |&operand: &Operand| match operand.value().filter(|operand| own.contains(operand)) {
                    None => Some(operand),
                    Some(phi) => {
                        let phi = &function.instructions[phi];
                        let Operation::Phi(sources) = &phi.operation else { return None };
                        is_carried = true;
                        Some(phi.operands[sources.iter().position(|&source| source == latch)?])
                    }
                };
            let operands = moved.operands.iter().map(from_last_pass).collect::<Option<Vec<_>>>();
            let Some(operands) = operands.filter(|_| is_carried) else { continue };
            moved.operands = operands;

            let number = function.instructions.len();
            function.instructions.push(moved);
            let phi = &mut function.instructions[value];
            (phi.operation, phi.operands) = (Operation::Phi(vec![latch]), vec![Operand::Value(number)]);
            let has_branch = function.branch_of(&function.blocks[latch]).is_some();
            let instructions = &mut function.blocks[latch].instructions;
            instructions.insert(instructions.len() - usize::from(has_branch), number);
        }
    }
}
