//! Collects the SPU instructions of one function.

use super::listing::{Block, Cause, Class, Instruction};
use super::recipes::Recipe;

/// The instruction that computes a value, or `None` if the value is in a register all along.
pub type Source = Option<usize>;

pub struct Output {
    instructions: Vec<Instruction>,
    /// Each block, with the number of its first instruction.
    blocks: Vec<(Block, usize)>,
    /// Instructions that stay even though nothing uses their result.
    kept: Vec<usize>,
    /// For the next instructions.
    pub line: usize,
    pub cause: Cause,
}

impl Output {
    pub fn new() -> Self {
        Self {
            instructions: Vec::new(),
            blocks: Vec::new(),
            kept: Vec::new(),
            line: 0,
            cause: Cause::Arithmetic,
        }
    }

    pub fn start_block(&mut self, counter: Option<usize>, further_passes: usize, feeders: Vec<usize>) {
        self.blocks.push((
            Block { counter, further_passes, feeders, instructions: Vec::new() },
            self.instructions.len(),
        ));
    }

    pub fn emit(&mut self, class: Class, inputs: &[Source]) -> Source {
        self.emit_times(class, inputs, 1.0)
    }

    pub fn emit_times(&mut self, class: Class, inputs: &[Source], times: f64) -> Source {
        let (cause, line, inputs) = (self.cause, self.line, inputs.iter().flatten().copied().collect());
        self.instructions.push(Instruction { class, cause, line, times, inputs, after: Vec::new() });
        let emitted = Some(self.instructions.len() - 1);
        self.keep(emitted.filter(|_| class == Class::Store || class.stands_alone()));
        emitted
    }

    /// A recipe with no steps passes on the latest of its inputs.
    pub fn follow(&mut self, recipe: Recipe, inputs: &[Source], times: f64) -> Source {
        let mut last = inputs.to_vec();
        for step in recipe {
            last = step
                .iter()
                .map(|&class| self.emit_times(class, &last, if class.stands_alone() { times } else { 1.0 }))
                .collect();
        }
        last.into_iter().max().flatten()
    }

    pub fn keep(&mut self, instruction: Source) {
        self.kept.extend(instruction);
    }

    pub fn instruction(&mut self, number: usize) -> &mut Instruction {
        &mut self.instructions[number]
    }

    /// Gives the blocks, without the instructions whose results turned out not to be needed.
    pub fn finish(mut self) -> Vec<Block> {
        let mut is_needed = vec![false; self.instructions.len()];
        while let Some(number) = self.kept.pop() {
            if !std::mem::replace(&mut is_needed[number], true) {
                self.kept.extend(&self.instructions[number].inputs);
            }
        }
        let mut count = 0..;
        let numbers: Vec<_> =
            is_needed.iter().map(|&is_needed| if is_needed { count.next() } else { None }).collect();
        let renumber = |others: &[usize]| others.iter().filter_map(|&other| numbers[other]).collect();
        for (block, first) in self.blocks.iter_mut().rev() {
            for (instruction, _) in self
                .instructions
                .drain(*first..)
                .zip(&is_needed[*first..])
                .filter(|(_, is_needed)| **is_needed)
            {
                let (inputs, after) = (renumber(&instruction.inputs), renumber(&instruction.after));
                block.instructions.push(Instruction { inputs, after, ..instruction });
            }
        }
        self.blocks.into_iter().map(|(block, _)| block).collect()
    }
}
