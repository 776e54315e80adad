//! A program's optimised code, in a form that is neither compiler's and no processor's.

mod builder;
mod flatten;
mod graph;
mod library;
mod prune;
mod unroll;

pub use builder::Builder;
pub use graph::Graph;
pub use library::{Callee, Sweep};
pub use unroll::unroll;

use std::rc::Rc;

/// What a value holds on an SPU, where pointers and `long` are words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Byte,
    Halfword,
    Word,
    Doubleword,
    Float,
    Double,
}

impl Element {
    pub fn integer(bytes: u64) -> Self {
        match bytes {
            0 | 1 => Self::Byte,
            2 => Self::Halfword,
            3 | 4 => Self::Word,
            _ => Self::Doubleword,
        }
    }

    pub fn bytes(self) -> u64 {
        match self {
            Self::Byte => 1,
            Self::Halfword => 2,
            Self::Word | Self::Float => 4,
            Self::Doubleword | Self::Double => 8,
        }
    }

    pub fn is_real(self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub element: Element,
    pub is_vector: bool,
}

impl Type {
    pub const WORD: Self = Self::scalar(Element::Word);

    pub const fn scalar(element: Element) -> Self {
        Self { element, is_vector: false }
    }

    pub const fn vector(element: Element) -> Self {
        Self { element, is_vector: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// The result of the function's instruction of this number.
    Value(usize),
    /// An integer, or a vector with it in every element.
    Integer(i64),
    /// Any other constant.
    Constant,
    /// The address of a variable or a function.
    Symbol(Symbol),
}

impl Operand {
    pub fn value(self) -> Option<usize> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub number: usize,
    /// It is in the function's own frame.
    pub is_local: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub is_volatile: bool,
    /// The compiler's number for the `restrict` pointer that the address comes from.
    pub restrict: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    Argument {
        is_restrict: bool,
    },
    /// Takes the operand that stands with the block from which control came.
    Phi(Vec<usize>),
    /// Needs no instruction.
    Copy,
    Convert,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    SquareRoot,
    Negate,
    Absolute,
    MinimumOrMaximum,
    And,
    Or,
    Xor,
    Not,
    ShiftLeft,
    ShiftRight,
    Rotate,
    Compare {
        is_equality: bool,
    },
    /// The condition is the first operand.
    Select,
    /// From a vector and an index.
    Extract,
    Insert,
    /// A vector from its elements.
    Build,
    Shuffle,
    /// Named without its `spu_`.
    Intrinsic(String),
    Load(Access),
    /// The operands are the address and the value.
    Store(Access),
    /// Writes this many bytes at the first operand. It reads them at the second, if there is one.
    Move(u64),
    Call(Callee),
    /// The program's own `asm` statement.
    Assembly,
    /// Chooses between the block's two successors.
    Branch,
    /// A `switch`, or a `goto` through a pointer.
    Jump,
    Return,
}

impl Operation {
    /// Whether its result depends on its operands alone, and it does nothing else.
    pub fn is_arithmetic(&self) -> bool {
        use Operation::{Argument, Assembly, Branch, Call, Jump, Load, Move, Phi, Return, Store};
        !matches!(
            self,
            Argument { .. }
                | Phi(_)
                | Load(_)
                | Store(_)
                | Move(_)
                | Call(_)
                | Assembly
                | Branch
                | Jump
                | Return
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line {
    pub file: Rc<str>,
    pub number: u32,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub operation: Operation,
    /// Of the result, or of what a store writes.
    pub of: Type,
    pub operands: Vec<Operand>,
    pub line: Option<Line>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub instructions: Vec<usize>,
    pub successors: Vec<usize>,
    /// The successor that the program or the compiler says is seldom taken.
    pub unlikely: Option<usize>,
    /// The compiler's name for a place in the host's code that runs as often as this block.
    pub hook: Option<usize>,
    /// The counter that is put there.
    pub counter: Option<usize>,
    /// In an unrolled loop, how many passes it does after the first.
    pub further_passes: usize,
}

/// It starts at its first block.
#[derive(Debug)]
pub struct Function {
    pub name: String,
    pub instructions: Vec<Instruction>,
    pub blocks: Vec<Block>,
}

impl Function {
    /// Leaves what a compiler for the SPU would have: no host code for intrinsics, and few branches.
    pub fn simplify(&mut self) {
        prune::prune(self);
        flatten::flatten(self);
    }

    pub fn instructions_in<'a>(&'a self, block: &'a Block) -> impl Iterator<Item = &'a Instruction> {
        block.instructions.iter().map(|&value| &self.instructions[value])
    }

    pub fn calls_in<'a>(&'a self, block: &'a Block) -> impl Iterator<Item = &'a Callee> {
        self.instructions_in(block).filter_map(|instruction| match &instruction.operation {
            Operation::Call(callee) => Some(callee),
            _ => None,
        })
    }

    /// The instruction that chooses among the block's successors.
    pub fn branch_of(&self, block: &Block) -> Option<usize> {
        let is_branch =
            |&last: &usize| matches!(self.instructions[last].operation, Operation::Branch | Operation::Jump);
        block.instructions.last().copied().filter(is_branch)
    }

    /// What computes `operand`, looking through copies.
    pub fn source(&self, operand: Operand) -> Option<usize> {
        let mut value = operand.value()?;
        while let Instruction { operation: Operation::Copy, operands, .. } = &self.instructions[value] {
            value = operands.first()?.value()?;
        }
        Some(value)
    }
}

/// What the compiler made of one source file.
#[derive(Debug, Default)]
pub struct Unit {
    pub functions: Vec<Function>,
    /// Where each function of the source begins, whether or not it was inlined.
    pub beginnings: Vec<(Line, String)>,
}
