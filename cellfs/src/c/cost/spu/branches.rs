//! Which branches are missed.
//!
//! An SPU predicts nothing by itself. Its compiler hints that loops go round again, and lays out or hints the way
//! that it has reason to expect. Going any other way costs a miss. A branch of which nothing is known is taken to
//! miss half of the time.

use crate::c::cost::code::{Function, Graph, Operation};

/// Misses that are charged each time that `block` runs.
pub struct Misses {
    pub block: usize,
    /// The instruction to blame.
    pub branch: usize,
    pub times: f64,
}

pub fn misses(function: &Function, graph: &Graph) -> Vec<Misses> {
    let mut misses = Vec::new();
    let mut is_left = vec![false; function.blocks.len()];
    for &index in &graph.order {
        let block = &function.blocks[index];
        let Some(branch) = function.branch_of(block) else { continue };
        let mut charge =
            |block: Option<usize>, times| misses.extend(block.map(|block| Misses { block, branch, times }));
        let exit = block.successors.iter().find(|&&next| graph.leaves_loop(index, next));
        if function.instructions[branch].operation == Operation::Jump {
            charge(Some(index), 1.0);
        } else if let (Some(_), Some(header)) = (exit, graph.loops[index]) {
            // A loop is left as often as it is entered, by however many ways.
            charge(
                once_for_loop(function, graph, header)
                    .filter(|_| !std::mem::replace(&mut is_left[header], true)),
                1.0,
            );
        } else if let Some(unlikely) = block.unlikely.or_else(|| dead_end(function, index)) {
            charge(Some(unlikely).filter(|&unlikely| graph.predecessors[unlikely].len() == 1), 1.0);
        } else if block.successors.iter().filter(|&&next| enters_loop(function, graph, index, next)).count()
            != 1
        {
            charge(Some(index), 0.5);
        }
    }
    misses
}

/// A block that runs about once each time that the loop of `header` does: best, the last one before it.
fn once_for_loop(function: &Function, graph: &Graph, header: usize) -> Option<usize> {
    let before = std::iter::successors(graph.dominators[header], |&block| graph.dominators[block]);
    let after = graph.order.iter().copied().filter(|&block| graph.dominates(header, block));
    before.chain(after).find(|&block| {
        graph.loops[block] == graph.outer_loops[header] && function.blocks[block].counter.is_some()
    })
}

/// The successor of `block` that ends the program.
fn dead_end(function: &Function, block: usize) -> Option<usize> {
    function.blocks[block].successors.iter().copied().find(|&next| {
        let next = &function.blocks[next];
        next.successors.is_empty()
            && function.instructions_in(next).all(|step| step.operation != Operation::Return)
    })
}

/// A compiler expects that a loop has at least one pass.
fn enters_loop(function: &Function, graph: &Graph, block: usize, next: usize) -> bool {
    let is_entry = |header: usize| graph.loops[header] == Some(header) && !graph.is_in_loop(block, header);
    is_entry(next)
        || graph.predecessors[next].len() == 1
            && matches!(function.blocks[next].successors[..], [header] if is_entry(header))
}
