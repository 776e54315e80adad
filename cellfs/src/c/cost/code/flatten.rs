//! Makes blocks as long as a compiler for the SPU would: it joins those that always follow each other,
//! and computes both sides of a small `if` and selects, since a branch would cost more.

use super::{Block, Element, Function, Graph, Instruction, Operand, Operation};

/// The most instructions on one side of an `if` that is turned into a selection.
const SMALL_SIDE: usize = 3;

struct Flattener<'a> {
    function: &'a mut Function,
    predecessors: Vec<Vec<usize>>,
}

pub(super) fn flatten(function: &mut Function) {
    let Graph { order, predecessors, .. } = Graph::of(function);
    for (block, from) in function.blocks.iter_mut().zip(&predecessors).skip(1) {
        if from.is_empty() {
            *block = Block::default();
        }
    }
    let mut flattener = Flattener { function, predecessors };
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &block in &order {
            while flattener.join(block) || flattener.skip(block) || flattener.select(block) {
                has_changed = true;
            }
        }
    }
}

impl Flattener<'_> {
    /// Appends the block that always follows `first`, and nothing else.
    fn join(&mut self, first: usize) -> bool {
        let blocks = &self.function.blocks;
        let [second] = blocks[first].successors[..] else { return false };
        // A block is charged as it begins, so work that follows a call keeps its own hook.
        let follows_call =
            self.function.calls_in(&blocks[first]).next().is_some() && blocks[second].hook.is_some();
        if second == first || second == 0 || self.predecessors[second].len() != 1 || follows_call {
            return false;
        }
        let Block { instructions, successors, unlikely, hook, .. } =
            std::mem::take(&mut self.function.blocks[second]);
        for &value in &instructions {
            if let operation @ Operation::Phi(_) = &mut self.function.instructions[value].operation {
                *operation = Operation::Copy;
            }
        }
        successors.iter().for_each(|&next| self.rename(next, second, first));
        let block = &mut self.function.blocks[first];
        block.instructions.extend(instructions);
        (block.successors, block.unlikely, block.hook) = (successors, unlikely, block.hook.or(hook));
        true
    }

    /// Leads the one predecessor of an empty block straight to its successor.
    fn skip(&mut self, empty: usize) -> bool {
        let blocks = &mut self.function.blocks;
        let (&[from], &[to]) = (&self.predecessors[empty][..], &blocks[empty].successors[..]) else {
            return false;
        };
        if empty == 0 || !blocks[empty].instructions.is_empty() || blocks[from].successors.contains(&to) {
            return false;
        }
        blocks[empty] = Block::default();
        let Block { successors, unlikely, .. } = &mut blocks[from];
        successors.iter_mut().chain(unlikely).filter(|next| **next == empty).for_each(|next| *next = to);
        self.rename(to, empty, from);
        true
    }

    /// Replaces the branch that ends `head` by selections, if both sides are small and meet again.
    fn select(&mut self, head: usize) -> bool {
        let block = &self.function.blocks[head];
        let (&[left, right], None, Some(branch)) =
            (&block.successors[..], block.unlikely, self.function.branch_of(block))
        else {
            return false;
        };
        // Each side ends in a block that leads to the meeting. That is `head` itself if the side is empty.
        let (ends, meeting) = match (self.after_small_side(left), self.after_small_side(right)) {
            (Some(a), Some(b)) if a == b => ([left, right], a),
            (Some(after), _) if after == right => ([left, head], right),
            (_, Some(after)) if after == left => ([head, right], left),
            _ => return false,
        };
        let Instruction { operands, line, .. } = self.function.instructions[branch].clone();
        let mut instructions = std::mem::take(&mut self.function.blocks[head].instructions);
        instructions.pop();
        for side in ends.into_iter().filter(|&side| side != head) {
            instructions.extend(std::mem::take(&mut self.function.blocks[side]).instructions);
        }
        let phis = [&instructions, &self.function.blocks[meeting].instructions][usize::from(meeting != head)]
            .clone();
        for phi in phis {
            let selection = Operand::Value(self.function.instructions.len());
            let Instruction { operation: Operation::Phi(sources), operands: choices, of, .. } =
                &mut self.function.instructions[phi]
            else {
                continue;
            };
            let (chosen, others): (Vec<_>, Vec<_>) =
                sources.drain(..).zip(choices.drain(..)).partition(|(source, _)| ends.contains(source));
            (*sources, *choices) = others.into_iter().chain([(head, selection)]).unzip();
            let operands =
                operands.iter().copied().chain(chosen.into_iter().map(|(_, choice)| choice)).collect();
            let select = Instruction { operation: Operation::Select, of: *of, operands, line: line.clone() };
            instructions.extend(selection.value());
            self.function.instructions.push(select);
        }
        self.predecessors[meeting].retain(|source| !ends.contains(source));
        self.predecessors[meeting].push(head);
        let block = &mut self.function.blocks[head];
        (block.instructions, block.successors) = (instructions, vec![meeting]);
        true
    }

    /// Where control goes after `side`, if that is cheap and harmless enough to be done in any case.
    fn after_small_side(&self, side: usize) -> Option<usize> {
        let block = &self.function.blocks[side];
        let [after] = block.successors[..] else { return None };
        let is_cheap = |Instruction { operation, of, .. }: &Instruction| {
            let is_slow =
                matches!(operation, Operation::Divide | Operation::Remainder | Operation::SquareRoot);
            operation.is_arithmetic() && !is_slow && of.element != Element::Double
        };
        let work = self.function.instructions_in(block).filter(|step| step.operation != Operation::Copy);
        let is_small = work.count() <= SMALL_SIDE && self.function.instructions_in(block).all(is_cheap);
        (is_small && self.predecessors[side].len() == 1).then_some(after)
    }

    /// Tells `block` that control now comes from `new` where it came from `old`.
    fn rename(&mut self, block: usize, old: usize, new: usize) {
        let rename = |sources: &mut Vec<usize>| {
            sources.iter_mut().filter(|from| **from == old).for_each(|from| *from = new)
        };
        rename(&mut self.predecessors[block]);
        for &value in &self.function.blocks[block].instructions {
            if let Operation::Phi(sources) = &mut self.function.instructions[value].operation {
                rename(sources);
            }
        }
    }
}
