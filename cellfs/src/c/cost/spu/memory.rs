//! Loads and stores, which on an SPU move whole quadwords.

use super::addresses::{Addresses, Reference, Sum};
use super::listing::{Cause, Class};
use super::output::{Output, Source};
use super::recipes::multiplication;
use crate::c::cost::code::{Access, Operand, Type};
use std::collections::{HashMap, HashSet};

/// An access is kept in order with at most this many before it, as a compiler's patience ends too.
const WINDOW: usize = 64;

/// One load or store of a quadword.
struct Past {
    reference: Reference,
    instruction: usize,
    is_store: bool,
}

/// Emits the accesses of one function.
pub struct Memory<'a> {
    addresses: &'a Addresses<'a>,
    /// The innermost loop around the current block.
    header: Option<usize>,
    /// Of the current block.
    past: Vec<Past>,
    computed: HashMap<Vec<(usize, i64)>, Source>,
    /// The pointers that each loop has been given to step.
    pointers: HashSet<(usize, Sum)>,
}

impl<'a> Memory<'a> {
    pub fn new(addresses: &'a Addresses<'a>) -> Self {
        Self { addresses, header: None, past: Vec::new(), computed: HashMap::new(), pointers: HashSet::new() }
    }

    pub fn start_block(&mut self, header: Option<usize>) {
        self.header = header;
        self.past.clear();
        self.computed.clear();
    }

    /// After a call, anything may have changed.
    pub fn forget(&mut self) {
        self.past.clear();
    }

    /// A scalar is then rotated into the first element. `results` has the source of each value.
    pub fn load(
        &mut self,
        out: &mut Output,
        results: &[Source],
        (address, access, of): (Operand, Access, Type),
    ) -> Source {
        let reference = self.addresses.reference(address, access);
        let address = self.address(out, results, &reference.sum, of);
        let quadword = self.access(out, Class::Load, reference, &[address]);
        if of.is_vector { quadword } else { out.emit(Class::Shuffle, &[quadword, address]) }
    }

    /// A scalar is shuffled into the quadword that is there, by a mask that is made from its address.
    pub fn store(
        &mut self,
        out: &mut Output,
        results: &[Source],
        (place, access, of): (Operand, Access, Type),
        mut value: Source,
    ) {
        let reference = self.addresses.reference(place, access);
        let address = self.address(out, results, &reference.sum, of);
        if !of.is_vector {
            let last_overlap = self.past.iter().rev().take(WINDOW).find(|past| {
                past.reference.sum == reference.sum || past.is_store && past.reference.may_overlap(&reference)
            });
            let loaded = last_overlap.filter(|past| !past.is_store).map(|past| past.instruction);
            let old = loaded.or_else(|| {
                self.access(out, Class::Load, self.addresses.reference(place, access), &[address])
            });
            let mask = out.emit(Class::Shuffle, &[address]);
            value = out.emit(Class::Shuffle, &[value, old, mask]);
        }
        self.access(out, Class::Store, reference, &[address, value]);
    }

    fn access(&mut self, out: &mut Output, class: Class, reference: Reference, inputs: &[Source]) -> Source {
        let (instruction, is_store) = (out.emit(class, inputs)?, class == Class::Store);
        let must_precede = |past: &&Past| {
            past.reference.are_both_volatile(&reference)
                || (is_store || past.is_store) && past.reference.may_overlap(&reference)
        };
        out.instruction(instruction).after =
            self.past.iter().rev().take(WINDOW).filter(must_precede).map(|past| past.instruction).collect();
        self.past.push(Past { reference, instruction, is_store });
        Some(instruction)
    }

    /// Emits what an address needs in each pass. The parts that are fixed or that step are one pointer, which
    /// costs an addition that nothing waits for. An access adds two registers, or one and a constant, by itself.
    fn address(&mut self, out: &mut Output, results: &[Source], sum: &Sum, of: Type) -> Source {
        out.cause = if of.is_vector { Cause::VectorMemory } else { Cause::ScalarMemory };
        let is_stepping = |value| self.header.is_some_and(|header| self.addresses.is_stepping(value, header));
        let is_fixed = |value| self.header.is_some_and(|header| self.addresses.is_fixed(value, header));
        let (pointer, varying): (Vec<_>, Vec<_>) =
            sum.terms.iter().partition(|&&(value, _)| is_stepping(value) || is_fixed(value));
        if let Some(header) = self.header.filter(|_| pointer.iter().any(|&(value, _)| is_stepping(value))) {
            if let ([(value, 1)], None) = (&pointer[..], sum.symbol) {
                out.keep(results[*value]);
            } else if self.pointers.insert((header, Sum { symbol: sum.symbol, terms: pointer, constant: 0 }))
            {
                let step = out.emit(Class::Simple, &[]);
                out.keep(step);
            }
        }
        *self.computed.entry(varying).or_insert_with_key(|terms| {
            let scale = |&(value, factor): &(usize, i64)| {
                out.follow(multiplication(Type::WORD, Some(factor.unsigned_abs()), 1), &[results[value]], 1.0)
            };
            let scaled: Vec<_> = terms.iter().map(scale).collect();
            scaled.into_iter().reduce(|sum, term| out.emit(Class::Simple, &[sum, term])).flatten()
        })
    }
}
