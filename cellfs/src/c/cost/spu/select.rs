//! Chooses SPU instructions for a function.

use super::addresses::Addresses;
use super::branches::misses;
use super::listing::{Block, Cause, Class};
use super::memory::Memory;
use super::output::{Output, Source};
use super::recipes::{recipe, repeats};
use crate::c::cost::code::{
    Access, Callee, Element, Function, Graph, Instruction, Line, Operand, Operation, Type,
};

/// The most quadwords that are moved by loads and stores in line.
const SMALL_MOVE: u64 = 8;

struct Selector<'a> {
    function: &'a Function,
    memory: Memory<'a>,
    out: Output,
    /// For each value, the instruction that computes it, and how many others use it.
    results: Vec<Source>,
    uses: Vec<usize>,
}

/// `place` gives a line's position in the listing.
pub fn select(function: &Function, mut place: impl FnMut(Option<&Line>) -> usize) -> Vec<Block> {
    let graph = Graph::of(function);
    let (addresses, misses) = (Addresses::of(function, &graph), misses(function, &graph));
    let mut uses = vec![0; function.instructions.len()];
    let instructions = function.blocks.iter().flat_map(|block| function.instructions_in(block));
    let operands =
        instructions.filter(|step| step.operation != Operation::Copy).flat_map(|step| &step.operands);
    operands.filter_map(|&operand| function.source(operand)).for_each(|value| uses[value] += 1);
    let (memory, results) = (Memory::new(&addresses), vec![None; uses.len()]);
    let mut selector = Selector { function, memory, out: Output::new(), results, uses };

    let mut positions = vec![0; function.blocks.len()];
    graph.order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
    let mut phis = Vec::new();
    for &index in &graph.order {
        let (block, header) = (&function.blocks[index], graph.loops[index]);
        // A loop is costed as it runs after its first pass, and leaving one takes long enough for any result.
        let feeds = |&&from: &&usize| {
            (header != Some(index) || graph.is_in_loop(from, index)) && !graph.leaves_loop(from, index)
        };
        selector.out.start_block(
            block.counter,
            block.further_passes,
            graph.predecessors[index].iter().filter(feeds).map(|&from| positions[from]).collect(),
        );
        selector.memory.start_block(header);
        for &value in &block.instructions {
            let instruction = &function.instructions[value];
            if instruction.operation.is_arithmetic()
                && header.is_some_and(|header| addresses.is_fixed(value, header))
            {
                continue;
            }
            selector.out.line = place(instruction.line.as_ref());
            selector.results[value] = selector.instruction(instruction);
            phis.extend(matches!(instruction.operation, Operation::Phi(_)).then_some(value));
        }
        selector.out.cause = Cause::Branches;
        for misses in misses.iter().filter(|misses| misses.block == index) {
            selector.out.line = place(function.instructions[misses.branch].line.as_ref());
            selector.out.emit_times(Class::Miss, &[], misses.times);
        }
    }
    for phi in phis {
        let inputs = selector.sources(&function.instructions[phi].operands).into_iter().flatten().collect();
        selector.out.instruction(selector.results[phi].expect("a phi is emitted")).inputs = inputs;
    }
    selector.out.finish()
}

impl<'a> Selector<'a> {
    fn sources(&self, operands: &[Operand]) -> Vec<Source> {
        operands.iter().map(|operand| self.results[operand.value()?]).collect()
    }

    fn instruction(&mut self, instruction: &Instruction) -> Source {
        let Instruction { operation, of, operands, .. } = instruction;
        let inputs = self.sources(operands);
        self.out.cause = match operation {
            Operation::Branch | Operation::Jump => Cause::Branches,
            Operation::Divide | Operation::Remainder | Operation::SquareRoot => Cause::Division,
            Operation::Return => Cause::Calls,
            _ if of.element == Element::Double => Cause::Double,
            _ => Cause::Arithmetic,
        };
        match operation {
            Operation::Phi(_) => self.out.emit(Class::Phi, &[]),
            &Operation::Load(access) => {
                self.memory.load(&mut self.out, &self.results, (operands[0], access, *of))
            }
            &Operation::Store(access) => {
                self.memory.store(&mut self.out, &self.results, (operands[0], access, *of), inputs[1]);
                None
            }
            &Operation::Move(bytes) => self.move_bytes(operands, bytes),
            Operation::Call(callee) => self.call(callee, &inputs, *of),
            Operation::Assembly => {
                let only = self.out.emit(Class::Simple, &inputs).filter(|_| !inputs.is_empty());
                self.out.keep(only);
                None
            }
            Operation::Branch => {
                // A branch tests for zero by itself.
                let tested = match self.only_for_us(operands[0]) {
                    Some((Operation::Compare { is_equality: true }, &[tested, Operand::Integer(0)])) => {
                        tested
                    }
                    _ => operands[0],
                };
                self.out.emit(Class::Branch, &self.sources(&[tested]))
            }
            // The target is checked against a bound and looked up in a table.
            Operation::Jump => self.out.follow(
                &[&[Class::Shift, Class::Simple], &[Class::Load], &[Class::Shuffle], &[Class::Branch]],
                &inputs,
                1.0,
            ),
            Operation::Return => self.out.emit(Class::Branch, &inputs),
            _ => {
                let inputs =
                    self.fused_operands(instruction).map_or(inputs, |operands| self.sources(&operands));
                self.out.follow(recipe(self.function, instruction), &inputs, repeats(*of))
            }
        }
    }

    /// What computes `operand`, if nothing else uses that.
    fn only_for_us(&self, operand: Operand) -> Option<(&'a Operation, &'a [Operand])> {
        let value = self
            .function
            .source(operand)
            .filter(|&value| self.uses[value] == 1 && self.results[value].is_some())?;
        let Instruction { operation, operands, .. } = &self.function.instructions[value];
        Some((operation, operands))
    }

    /// The operands of one SPU instruction that also does the work of those before `instruction`.
    fn fused_operands(&self, instruction: &Instruction) -> Option<Vec<Operand>> {
        use Operation::{Add, And, Multiply, Not, Or, Subtract, Xor};
        let inner = |operand: Operand, wanted: Operation| {
            self.only_for_us(operand).filter(|(found, _)| **found == wanted).map(|(_, operands)| operands)
        };
        let unnegated = |operand: &Operand| inner(*operand, Not).map_or(*operand, |negated| negated[0]);
        let is_same = |a: Operand, b: Operand| {
            self.function.source(a).is_some_and(|a| Some(a) == self.function.source(b))
        };
        match (&instruction.operation, &instruction.operands[..]) {
            (Add | Subtract, &[a, b]) if instruction.of.element.is_real() => [(a, b), (b, a)]
                .into_iter()
                .find_map(|(product, addend)| Some([inner(product, Multiply)?, &[addend]].concat())),
            (And | Or | Xor, &[a, b]) => {
                // A selection is `a & ~mask | b & mask`, which compilers also write `(a ^ b) & mask ^ a`.
                let by_or = || {
                    let (left, right) = (inner(a, And)?, inner(b, And)?);
                    let operands: Vec<_> = left.iter().chain(right).map(unnegated).collect();
                    operands[..2]
                        .iter()
                        .any(|&mask| operands[2..].iter().any(|&other| is_same(mask, other)))
                        .then_some(operands)
                };
                let by_xor = |(masked, kept): (Operand, Operand)| {
                    let &[x, y] = inner(masked, And)? else { return None };
                    let (choices, mask) =
                        inner(x, Xor).zip(Some(y)).or_else(|| inner(y, Xor).zip(Some(x)))?;
                    choices.iter().any(|&choice| is_same(choice, kept)).then(|| [choices, &[mask]].concat())
                };
                by_or()
                    .or_else(|| [(a, b), (b, a)].into_iter().find_map(by_xor))
                    .or_else(|| Some(vec![unnegated(&a), unnegated(&b)]))
            }
            (Not, &[a]) => {
                [And, Or, Xor].into_iter().find_map(|logic| inner(a, logic)).map(<[Operand]>::to_vec)
            }
            _ => None,
        }
    }

    fn call(&mut self, callee: &Callee, inputs: &[Source], of: Type) -> Source {
        self.memory.forget();
        let (class, cause) = match callee {
            Callee::Declaration | Callee::Emulator => (Class::Barrier, Cause::Calls),
            // Such as a function of a vector library, which does all elements at once.
            Callee::Mathematics | Callee::Emulation if of.element == Element::Double => {
                (Class::DoubleMathematics, Cause::Library)
            }
            Callee::Mathematics | Callee::Emulation => (Class::Mathematics, Cause::Library),
            Callee::Sweep(_) => (Class::Call, Cause::Library),
            Callee::Ordinary => (Class::Call, Cause::Calls),
            Callee::Library => (Class::Library, Cause::Library),
        };
        self.out.cause = cause;
        self.out.emit(class, inputs)
    }

    fn move_bytes(&mut self, operands: &[Operand], bytes: u64) -> Source {
        let quadwords = bytes.div_ceil(16);
        if quadwords > SMALL_MOVE {
            self.out.cause = Cause::VectorMemory;
            let class = if operands.len() > 1 { Class::Copy } else { Class::Fill };
            return self.out.emit_times(class, &self.sources(operands), quadwords as f64);
        }
        let of = Type { element: Element::Word, is_vector: bytes >= 16 };
        let mut load =
            |_| self.memory.load(&mut self.out, &self.results, (*operands.get(1)?, Access::default(), of));
        for value in (0..quadwords).map(&mut load).collect::<Vec<_>>() {
            self.memory.store(&mut self.out, &self.results, (operands[0], Access::default(), of), value);
        }
        None
    }
}
