//! What changes in a loop and what does not, and which addresses may be the same.

use crate::c::cost::code::{Access, Element, Function, Graph, Operand, Operation, Symbol, Type};

/// A sum with more terms is left as one value.
const MOST_TERMS: usize = 6;

/// An integer as a sum: the address of a symbol, multiples of values, and a constant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub symbol: Option<Symbol>,
    /// Each value with its factor, in order.
    pub terms: Vec<(usize, i64)>,
    pub constant: i64,
}

impl Sum {
    fn plus(mut self, other: Self, factor: i64) -> Option<Self> {
        if other.symbol.is_some()
            && (factor != 1 || std::mem::replace(&mut self.symbol, other.symbol).is_some())
        {
            return None;
        }
        for (value, times) in other.terms {
            match self.terms.binary_search_by_key(&value, |term| term.0) {
                Ok(at) => self.terms[at].1 = self.terms[at].1.wrapping_add(times.wrapping_mul(factor)),
                Err(at) => self.terms.insert(at, (value, times.wrapping_mul(factor))),
            }
        }
        self.terms.retain(|&(_, factor)| factor != 0);
        self.constant = self.constant.wrapping_add(other.constant.wrapping_mul(factor));
        Some(self).filter(|sum| sum.terms.len() <= MOST_TERMS)
    }
}

/// What a compiler knows an address to be in.
#[derive(Clone, Copy, PartialEq)]
enum Object {
    Variable(Symbol),
    /// What a `restrict` pointer reaches, by the compiler's number or by the argument.
    Restricted(usize),
    Argument(usize),
    Unknown,
}

/// Where a load or a store goes.
pub struct Reference {
    pub sum: Sum,
    object: Object,
    is_volatile: bool,
}

impl Reference {
    /// Whether the two may touch the same quadword, for all that a compiler can tell.
    pub fn may_overlap(&self, other: &Self) -> bool {
        if (self.sum.symbol, &self.sum.terms) == (other.sum.symbol, &other.sum.terms) {
            return self.sum.constant.abs_diff(other.sum.constant) < 16;
        }
        match (self.object, other.object) {
            (Object::Variable(_) | Object::Unknown, Object::Unknown)
            | (Object::Unknown, Object::Variable(_)) => true,
            (first, second) => first == second,
        }
    }

    pub fn are_both_volatile(&self, other: &Self) -> bool {
        self.is_volatile && other.is_volatile
    }
}

pub struct Addresses<'a> {
    function: &'a Function,
    graph: &'a Graph,
    sums: Vec<Option<Sum>>,
    /// For each value, the innermost loop in which it changes.
    changes_in: Vec<Option<usize>>,
    /// For each value, whether it changes by the same amount in every pass of that loop.
    is_stepping: Vec<bool>,
}

impl<'a> Addresses<'a> {
    pub fn of(function: &'a Function, graph: &'a Graph) -> Self {
        let count = function.instructions.len();
        let mut found = Self {
            function,
            graph,
            sums: vec![None; count],
            changes_in: vec![None; count],
            is_stepping: vec![false; count],
        };
        let values = || {
            graph.order.iter().flat_map(|&block| {
                function.blocks[block].instructions.iter().map(move |&value| (block, value))
            })
        };
        for (block, value) in values() {
            let instruction = &function.instructions[value];
            let changes = |&header: &usize| {
                let mut operands = instruction.operands.iter().filter_map(|operand| operand.value());
                !instruction.operation.is_arithmetic()
                    || operands.any(|operand| !found.is_fixed(operand, header))
            };
            found.changes_in[value] = graph.loops_from(graph.loops[block]).find(changes);
            found.sums[value] = found.sum_for(value);
        }
        for (block, value) in values() {
            found.is_stepping[value] =
                graph.loops[block].is_some_and(|header| found.steps(value, block, header));
        }
        found
    }

    /// Whether `value` is the same in every pass of the loop of `header`.
    pub fn is_fixed(&self, value: usize, header: usize) -> bool {
        self.graph.loops_from(self.changes_in[value]).all(|other| other != header)
    }

    /// Whether a compiler would keep a multiple of `value` up to date by one addition in each pass.
    pub fn is_stepping(&self, value: usize, header: usize) -> bool {
        self.is_stepping[value] && self.changes_in[value] == Some(header)
    }

    pub fn reference(&self, address: Operand, access: Access) -> Reference {
        let sum = self.sum(address);
        let object = match (self.object(&sum, 0), access.restrict) {
            (Object::Unknown | Object::Argument(_), Some(number)) => Object::Restricted(number),
            (object, _) => object,
        };
        Reference { sum, object, is_volatile: access.is_volatile }
    }

    fn sum(&self, operand: Operand) -> Sum {
        match operand {
            Operand::Value(value) => {
                self.sums[value].clone().unwrap_or_else(|| Sum { terms: vec![(value, 1)], ..Sum::default() })
            }
            Operand::Integer(constant) => Sum { constant, ..Sum::default() },
            Operand::Constant => Sum::default(),
            Operand::Symbol(symbol) => Sum { symbol: Some(symbol), ..Sum::default() },
        }
    }

    fn sum_for(&self, value: usize) -> Option<Sum> {
        let is_index = |of: Type| !of.is_vector && matches!(of.element, Element::Word | Element::Doubleword);
        let instruction =
            Some(&self.function.instructions[value]).filter(|instruction| is_index(instruction.of))?;
        match (&instruction.operation, &instruction.operands[..]) {
            (Operation::Copy | Operation::Convert, &[from, ..]) => from
                .value()
                .is_none_or(|from| is_index(self.function.instructions[from].of))
                .then(|| self.sum(from)),
            // LLVM writes `i + 1` as `i | 1` where it knows that `i` is even.
            (Operation::Add, &[a, b]) | (Operation::Or, &[a, b @ Operand::Integer(0..256)]) => {
                self.sum(a).plus(self.sum(b), 1)
            }
            (Operation::Subtract, &[a, b]) => self.sum(a).plus(self.sum(b), -1),
            (Operation::Multiply, &[a, Operand::Integer(factor)]) => Sum::default().plus(self.sum(a), factor),
            (Operation::ShiftLeft, &[a, Operand::Integer(bits @ 0..32)]) => {
                Sum::default().plus(self.sum(a), 1 << bits)
            }
            _ => None,
        }
    }

    fn steps(&self, value: usize, block: usize, header: usize) -> bool {
        let instruction = &self.function.instructions[value];
        let all = |operand: Operand, is_fine: &dyn Fn(usize, i64) -> bool| {
            self.sum(operand)
                .terms
                .iter()
                .all(|&(term, factor)| self.is_fixed(term, header) || is_fine(term, factor))
        };
        let is_fixed = |operand| all(operand, &|_, _| false);
        let is_stepping = |operand| all(operand, &|term, _| self.is_stepping(term, header));
        match (&instruction.operation, &instruction.operands[..]) {
            (Operation::Phi(sources), operands) if block == header => {
                let mut next = sources
                    .iter()
                    .zip(operands)
                    .filter(|(source, _)| self.graph.is_in_loop(**source, header));
                next.all(|(_, &next)| all(next, &|term, factor| term == value && factor == 1))
            }
            (Operation::Multiply, &[a, b]) => is_fixed(a) && is_stepping(b) || is_stepping(a) && is_fixed(b),
            _ => false,
        }
    }

    /// A pointer that a loop moves stays in the object in which it began.
    fn object(&self, sum: &Sum, depth: usize) -> Object {
        let of_term = |&(value, factor): &(usize, i64)| {
            let instruction = &self.function.instructions[value];
            match instruction.operation {
                _ if factor != 1 => Object::Unknown,
                Operation::Argument { is_restrict: true } => Object::Argument(value),
                Operation::Phi(_) if self.is_stepping[value] && depth < 4 => {
                    let sums = instruction.operands.iter().map(|&operand| self.sum(operand));
                    let mut starts = sums.filter(|sum| !sum.terms.contains(&(value, 1)));
                    starts.next().map_or(Object::Unknown, |start| self.object(&start, depth + 1))
                }
                _ => Object::Unknown,
            }
        };
        let known = || sum.terms.iter().map(of_term).find(|&object| object != Object::Unknown);
        sum.symbol.map(Object::Variable).or_else(known).unwrap_or(Object::Unknown)
    }
}
