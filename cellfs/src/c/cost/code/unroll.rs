//! Unrolls loops for the model alone. The host's code stays rolled, and counts single passes.

use super::{Function, Instruction, Line, Operand, Operation};
use std::collections::{HashMap, HashSet};

/// A loop is not unrolled beyond this many instructions.
const MOST_INSTRUCTIONS: usize = 2000;

/// Unrolls each loop that is one block, calls nothing and can tell beforehand how many passes it has.
/// `factor` says how many times, given the loop's line.
pub fn unroll(function: &mut Function, factor: &mut impl FnMut(Option<&Line>) -> usize) {
    for index in 0..function.blocks.len() {
        let block = &function.blocks[index];
        let Some(branch) = function.branch_of(block).filter(|_| block.successors.contains(&index)) else {
            continue;
        };
        if function.calls_in(block).next().is_some() || !is_countable(function, index, branch) {
            continue;
        }
        let passes = factor(function.instructions[branch].line.as_ref())
            .min(MOST_INSTRUCTIONS / block.instructions.len());
        if passes > 1 {
            repeat(function, index, passes);
        }
    }
}

/// Whether the loop's condition comes from additions alone.
fn is_countable(function: &Function, block: usize, branch: usize) -> bool {
    let mut unseen: HashSet<_> = function.blocks[block].instructions.iter().copied().collect();
    let mut pending = vec![branch];
    while let Some(value) = pending.pop() {
        use Operation::{Add, Branch, Compare, Convert, Copy, Phi, Subtract};
        let Instruction { operation, operands, of, .. } = &function.instructions[value];
        if of.element.is_real()
            || !matches!(operation, Add | Branch | Compare { .. } | Convert | Copy | Phi(_) | Subtract)
        {
            return false;
        }
        pending.extend(
            operands.iter().filter_map(|operand| operand.value()).filter(|value| unseen.remove(value)),
        );
    }
    true
}

fn repeat(function: &mut Function, block: usize, passes: usize) {
    let mut body = function.blocks[block].instructions.clone();
    let branch = body.pop().expect("a loop ends in its branch");
    // Each phi, with the position of the operand that comes round the loop.
    let carried = |&value: &usize| match &function.instructions[value].operation {
        Operation::Phi(sources) => Some((value, sources.iter().position(|&source| source == block)?)),
        _ => None,
    };
    let phis: HashMap<_, _> = body.iter().filter_map(carried).collect();
    let renamed = |names: &HashMap<usize, Operand>, operand: Operand| {
        operand.value().and_then(|value| names.get(&value).copied()).unwrap_or(operand)
    };

    let (mut all, mut names) = (body.clone(), HashMap::new());
    for _ in 1..passes {
        let next =
            |(&phi, &at): (&usize, &usize)| (phi, renamed(&names, function.instructions[phi].operands[at]));
        names = phis.iter().map(next).collect();
        for &value in body.iter().filter(|value| !phis.contains_key(value)) {
            let mut copy = function.instructions[value].clone();
            copy.operands.iter_mut().for_each(|operand| *operand = renamed(&names, *operand));
            names.insert(value, Operand::Value(function.instructions.len()));
            all.push(function.instructions.len());
            function.instructions.push(copy);
        }
    }
    for (value, at) in phis.into_iter().chain([(branch, 0)]) {
        let operand = &mut function.instructions[value].operands[at];
        *operand = renamed(&names, *operand);
    }
    all.push(branch);
    let block = &mut function.blocks[block];
    (block.instructions, block.further_passes) = (all, passes - 1);
}
