//! Collects a function as a reader meets its parts.

use super::library;
use super::{Block, Function, Instruction, Line, Operand, Operation, Symbol, Type};
use std::collections::HashMap;

#[derive(Default)]
pub struct Builder {
    instructions: Vec<Instruction>,
    blocks: Vec<Block>,
    values: HashMap<String, usize>,
    symbols: HashMap<String, Symbol>,
    /// The values whose type the reader did not know.
    untyped: Vec<usize>,
    /// Where the next instructions are in the source.
    pub line: Option<Line>,
}

impl Builder {
    pub fn start_block(&mut self) {
        self.blocks.push(Block::default());
    }

    /// The block that is being filled.
    pub fn block(&mut self) -> &mut Block {
        if self.blocks.is_empty() {
            self.start_block();
        }
        self.blocks.last_mut().expect("there is one")
    }

    /// The value called `name`. It is an argument until an instruction defines it.
    pub fn value(&mut self, name: &str, of: Option<Type>) -> usize {
        if let Some(&value) = self.values.get(name) {
            return value;
        }
        let value = self.new_value(of);
        self.values.insert(name.to_owned(), value);
        value
    }

    pub fn mark_restrict(&mut self, argument: usize) {
        self.instructions[argument].operation = Operation::Argument { is_restrict: true };
    }

    /// The first mention of a name settles whether it is local.
    pub fn symbol(&mut self, name: &str, is_local: bool) -> Operand {
        let number = self.symbols.len();
        Operand::Symbol(*self.symbols.entry(name.to_owned()).or_insert(Symbol { number, is_local }))
    }

    pub fn known_symbol(&self, name: &str) -> Option<Operand> {
        self.symbols.get(name).copied().map(Operand::Symbol)
    }

    /// Adds an instruction. With no type, it takes that of its first operand that is no constant.
    pub fn push(
        &mut self,
        name: Option<&str>,
        operation: Operation,
        of: Option<Type>,
        operands: Vec<Operand>,
    ) -> usize {
        let value = match name {
            Some(name) => self.value(name, of),
            None => self.new_value(of),
        };
        if of.is_none() {
            self.untyped.push(value);
        }
        let of = of.unwrap_or(Type::WORD);
        self.instructions[value] = Instruction { operation, of, operands, line: self.line.clone() };
        self.block().instructions.push(value);
        value
    }

    /// Adds a call of `callee`, or the operation that a compiler for the SPU would put in its place.
    pub fn call(
        &mut self,
        name: Option<&str>,
        callee: &str,
        of: Option<Type>,
        operands: Vec<Operand>,
    ) -> usize {
        let (operation, operands) = library::operation_for(callee, of, operands);
        self.push(name, operation, of, operands)
    }

    /// Adds the intrinsic `spu_NAME`, as the operator that means the same if there is one.
    pub fn intrinsic(
        &mut self,
        name: Option<&str>,
        intrinsic: &str,
        of: Option<Type>,
        operands: Vec<Operand>,
    ) {
        let operation = match intrinsic {
            "add" => Operation::Add,
            "sub" => Operation::Subtract,
            "mul" => Operation::Multiply,
            "extract" => Operation::Extract,
            "insert" => Operation::Insert,
            "splats" => Operation::Build,
            "sl" => Operation::ShiftLeft,
            "sr" | "sra" => Operation::ShiftRight,
            _ => Operation::Intrinsic(intrinsic.to_owned()),
        };
        self.push(name, operation, of, operands);
    }

    /// `base + index * stride`.
    pub fn offset(&mut self, base: Operand, index: Operand, stride: u64) -> Operand {
        let mut word =
            |operation, operands| Operand::Value(self.push(None, operation, Some(Type::WORD), operands));
        let bytes = match index {
            Operand::Integer(0) => return base,
            Operand::Integer(index) => Operand::Integer(index.wrapping_mul(stride as i64)),
            _ => word(Operation::Multiply, vec![index, Operand::Integer(stride as i64)]),
        };
        word(Operation::Add, vec![base, bytes])
    }

    /// `block_at` turns the reader's numbers for blocks into their positions.
    pub fn finish(
        mut self,
        name: &str,
        block_at: impl Fn(usize) -> Option<usize>,
    ) -> Result<Function, String> {
        self.block();
        let renumber = |block: &mut usize| -> Result<(), String> {
            *block = block_at(*block).ok_or_else(|| format!("{name} has no block {block}"))?;
            Ok(())
        };
        for block in &mut self.blocks {
            block.successors.iter_mut().chain(&mut block.unlikely).try_for_each(renumber)?;
            block.successors.sort_unstable();
            block.successors.dedup();
        }
        for instruction in &mut self.instructions {
            if let Operation::Phi(blocks) = &mut instruction.operation {
                blocks.iter_mut().try_for_each(renumber)?;
            }
        }
        // The second round is for phis, whose operands may come after them.
        for &value in self.untyped.iter().chain(&self.untyped) {
            let Instruction { operation, operands, .. } = &self.instructions[value];
            let mut operands = operands.iter().skip(usize::from(*operation == Operation::Select));
            let Some(first) = operands.find_map(|operand| operand.value()) else { continue };
            let of = self.instructions[first].of;
            self.instructions[value].of = match operation {
                Operation::Extract => Type::scalar(of.element),
                Operation::Build => Type::vector(of.element),
                _ => of,
            };
        }
        Ok(Function { name: name.to_owned(), instructions: self.instructions, blocks: self.blocks })
    }

    fn new_value(&mut self, of: Option<Type>) -> usize {
        let (operation, of) = (Operation::Argument { is_restrict: false }, of.unwrap_or(Type::WORD));
        self.instructions.push(Instruction { operation, of, operands: Vec::new(), line: None });
        self.instructions.len() - 1
    }
}
