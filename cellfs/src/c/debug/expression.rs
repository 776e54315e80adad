//! DWARF's little programs, which say where something is in terms of a frame's registers.

use super::words::Reader;
use gimli::{Encoding, EvaluationResult, Location, Operation, Reader as _, Register, Value};

/// The registers of one frame that the walk has recovered, by their numbers in DWARF.
#[derive(Clone, Default)]
pub(super) struct Registers([Option<usize>; 32]);

impl Registers {
    pub fn get(&self, register: Register) -> Option<usize> {
        *self.0.get(usize::from(register.0))?
    }

    pub fn set(&mut self, register: Register, value: Option<usize>) {
        if let Some(slot) = self.0.get_mut(usize::from(register.0)) {
            *slot = value;
        }
    }
}

/// What an expression can refer to.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub registers: &'a Registers,
    /// The canonical frame address: the stack pointer before the call that made this frame.
    pub top: Option<usize>,
    /// What the function's variables are measured from.
    pub base: Option<usize>,
    /// Reads a word of the stack.
    pub read: &'a dyn Fn(usize) -> Option<usize>,
}

/// The result of an expression.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Memory(usize),
    /// It is in a register or is computed, and has this value.
    Value(usize),
}

impl Place {
    /// The address or the value, for an expression that stands for a number.
    pub fn number(self) -> usize {
        let (Self::Memory(number) | Self::Value(number)) = self;
        number
    }
}

/// The usual ones are decoded once, because a checked run asks at every transfer.
pub(super) enum Expression {
    FromRegister(Register, i64),
    FromBase(i64),
    InRegister(Register),
    Top,
    Other(gimli::Expression<Reader>, Encoding),
}

impl Expression {
    pub fn new(expression: gimli::Expression<Reader>, encoding: Encoding) -> Self {
        let mut rest = expression.0.clone();
        match Operation::parse(&mut rest, encoding).ok().filter(|_| rest.is_empty()) {
            Some(Operation::RegisterOffset { register, offset, .. }) => Self::FromRegister(register, offset),
            Some(Operation::FrameOffset { offset }) => Self::FromBase(offset),
            Some(Operation::Register { register }) => Self::InRegister(register),
            Some(Operation::CallFrameCFA) => Self::Top,
            _ => Self::Other(expression, encoding),
        }
    }

    /// Whether it can give an address on the stack.
    pub fn may_be_memory(&self) -> bool {
        let Self::Other(expression, encoding) = self else { return !matches!(self, Self::InRegister(_)) };
        let mut operations = expression.clone().operations(*encoding);
        std::iter::from_fn(|| operations.next().ok()?).all(|operation| {
            !matches!(
                operation,
                Operation::StackValue
                    | Operation::Piece { .. }
                    | Operation::Address { .. }
                    | Operation::AddressIndex { .. }
                    | Operation::TLS
            )
        })
    }

    /// `None` if it needs something that is lost, such as a register that calls do not preserve.
    pub fn evaluate(&self, frame: Frame<'_>) -> Option<Place> {
        let moved = |from: usize, offset: i64| Some(Place::Memory(from.wrapping_add(offset as usize)));
        match self {
            Self::FromRegister(register, offset) => moved(frame.registers.get(*register)?, *offset),
            Self::FromBase(offset) => moved(frame.base?, *offset),
            Self::InRegister(register) => frame.registers.get(*register).map(Place::Value),
            Self::Top => frame.top.map(Place::Memory),
            Self::Other(expression, encoding) => interpret(expression.clone().evaluation(*encoding), frame),
        }
    }
}

fn interpret(mut evaluation: gimli::Evaluation<Reader>, frame: Frame<'_>) -> Option<Place> {
    const MAX_STEPS: u32 = 1000;
    evaluation.set_max_iterations(MAX_STEPS);
    let word = |value: usize| Value::Generic(value as u64);
    let mut step = evaluation.evaluate();
    loop {
        step = match step.ok()? {
            EvaluationResult::Complete => break,
            EvaluationResult::RequiresMemory { address, size, .. }
                if usize::from(size) == size_of::<usize>() =>
            {
                evaluation.resume_with_memory(word((frame.read)(address as usize)?))
            }
            EvaluationResult::RequiresRegister { register, .. } => {
                evaluation.resume_with_register(word(frame.registers.get(register)?))
            }
            EvaluationResult::RequiresFrameBase => evaluation.resume_with_frame_base(frame.base? as u64),
            EvaluationResult::RequiresCallFrameCfa => {
                evaluation.resume_with_call_frame_cfa(frame.top? as u64)
            }
            _ => return None,
        };
    }
    match evaluation.as_result() {
        [gimli::Piece { size_in_bits: None, location, .. }] => match location {
            Location::Address { address } => Some(Place::Memory(*address as usize)),
            Location::Register { register } => frame.registers.get(*register).map(Place::Value),
            Location::Value { value } => Some(Place::Value(value.to_u64(u64::MAX).ok()? as usize)),
            _ => None,
        },
        _ => None,
    }
}
