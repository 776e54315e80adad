//! Removes whatever has no effect.
//!
//! The readers leave out an intrinsic's link to the host code that computes its result. That code then has no
//! effect, and goes here with its branches, loops and temporary arrays.

use super::{Callee, Function, Graph, Instruction, Operand, Operation, Symbol};
use std::collections::HashMap;

pub(super) fn prune(function: &mut Function) {
    let order = Graph::of(function).order;
    let followers = post_dominators(function, &order);
    let is_live = find_live(function, &order, &followers);
    for (index, follower) in followers.into_iter().enumerate().take(function.blocks.len()) {
        let has_dead_branch =
            function.branch_of(&function.blocks[index]).is_some_and(|branch| !is_live[branch]);
        let block = &mut function.blocks[index];
        if has_dead_branch {
            (block.successors, block.unlikely) = (Vec::from_iter(follower), None);
        }
        block.instructions.retain(|&value| is_live[value]);
        if block.instructions.is_empty() {
            // It may have been in a loop that has gone, so its hook would count too often.
            block.hook = None;
        }
    }
}

/// For each block, the nearest other one that every path from it passes.
fn post_dominators(function: &Function, order: &[usize]) -> Vec<Option<usize>> {
    let end = function.blocks.len();
    let mut reversed = vec![Vec::new(); end + 1];
    for &block in order {
        match &function.blocks[block].successors[..] {
            [] => reversed[end].push(block),
            successors => successors.iter().for_each(|&next| reversed[next].push(block)),
        }
    }
    loop {
        let dominators = Graph::new(&reversed, end).dominators;
        // An endless loop is given a way out.
        let is_stuck = |block: &&usize| dominators[**block].is_none();
        let is_join = |block: &&usize| reversed[**block].len() > 1;
        let stuck = order.iter().filter(is_stuck);
        match stuck.clone().find(is_join).or(stuck.clone().next_back()) {
            Some(&block) => reversed[end].push(block),
            None => return dominators.into_iter().map(|block| block.filter(|&block| block != end)).collect(),
        }
    }
}

fn find_live(function: &Function, order: &[usize], followers: &[Option<usize>]) -> Vec<bool> {
    // For each block, the blocks whose branches decide whether it runs.
    let mut deciders = vec![Vec::new(); function.blocks.len()];
    let mut homes = vec![0; function.instructions.len()];
    let mut local_stores: HashMap<Symbol, Vec<usize>> = HashMap::new();
    let mut pending = Vec::new();
    for &index in order {
        let block = &function.blocks[index];
        for &next in &block.successors {
            let path = std::iter::successors(Some(next), |&block| followers[block]);
            path.take_while(|&block| Some(block) != followers[index])
                .for_each(|block| deciders[block].push(index));
        }
        pending.extend(function.branch_of(block).filter(|_| followers[index].is_none()));
        for &value in &block.instructions {
            homes[value] = index;
            match local_written(function, &function.instructions[value]) {
                Some(local) => local_stores.entry(local).or_default().push(value),
                None => pending.extend(has_effect(&function.instructions[value]).then_some(value)),
            }
        }
    }

    let mut is_live = vec![false; function.instructions.len()];
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut is_live[value], true) {
            continue;
        }
        let instruction = &function.instructions[value];
        for operand in &instruction.operands {
            match operand {
                Operand::Value(value) => pending.push(*value),
                Operand::Symbol(symbol) => pending.extend(local_stores.remove(symbol).unwrap_or_default()),
                Operand::Integer(_) | Operand::Constant => {}
            }
        }
        let mut blocks = std::mem::take(&mut deciders[homes[value]]);
        if let Operation::Phi(sources) = &instruction.operation {
            for &source in sources {
                blocks.push(source);
                blocks.append(&mut deciders[source]);
            }
        }
        pending.extend(blocks.iter().filter_map(|&block| function.branch_of(&function.blocks[block])));
    }
    is_live
}

fn has_effect(instruction: &Instruction) -> bool {
    match &instruction.operation {
        Operation::Load(access) => access.is_volatile,
        Operation::Call(callee) => !matches!(callee, Callee::Mathematics | Callee::Emulation),
        Operation::Store(_) | Operation::Move(_) | Operation::Assembly | Operation::Return => true,
        _ => false,
    }
}

/// The local variable that `instruction` writes. That matters only if something live has its address.
fn local_written(function: &Function, instruction: &Instruction) -> Option<Symbol> {
    let mut address = match instruction.operation {
        Operation::Store(access) if !access.is_volatile => instruction.operands[0],
        Operation::Move(_) => instruction.operands[0],
        _ => return None,
    };
    while let Operand::Value(value) = address {
        let step = &function.instructions[value];
        address =
            *step.operands.first().filter(|_| matches!(step.operation, Operation::Add | Operation::Copy))?;
    }
    if let Operand::Symbol(symbol @ Symbol { is_local: true, .. }) = address { Some(symbol) } else { None }
}
