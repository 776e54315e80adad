//! The types of one function's variables and values.
//!
//! A value has its variable's name without the unique number, so where several variables share a name, the
//! statement that defines the value must tell which is meant.

use super::types::{CType, Types};
use super::words::without_numbers;
use std::collections::HashMap;

#[derive(Default)]
pub struct Names {
    /// By the whole name, each with whether it is in the function's frame.
    declared: HashMap<String, (CType, bool)>,
    /// The different types that are declared under each name of the source.
    meanings: HashMap<String, Vec<CType>>,
    settled: HashMap<String, CType>,
}

impl Names {
    /// Takes note of a parameter or a local, such as `float bufferD.7[16]`.
    pub fn declare(&mut self, text: &str, types: &Types) {
        let text = text.split(" = ").next().unwrap_or(text).split(" [value-expr").next().unwrap_or(text);
        let Some((of, declarator)) = text.trim_end_matches(';').rsplit_once(' ') else { return };
        let (name, dimensions) = declarator.split_at(declarator.find('[').unwrap_or(declarator.len()));
        let parsed = types.parse(&without_numbers(&format!("{of}{dimensions}")));
        let meanings = self.meanings.entry(without_numbers(name)).or_default();
        if !meanings.contains(&parsed) {
            meanings.push(parsed.clone());
        }
        self.declared.insert(name.to_owned(), (parsed, !of.trim_start().starts_with("static ")));
    }

    /// The type of a variable that the function declares, and whether it is in its frame.
    pub fn variable(&self, name: &str) -> Option<(CType, bool)> {
        self.declared.get(name).cloned()
    }

    pub fn type_of(&self, value: &str) -> CType {
        let declared = self.declared.get(value).map(|(of, _)| of).filter(|of| **of != CType::Unknown);
        let only = if let [only] = self.meanings_of(value) { Some(only) } else { None };
        declared.or(self.settled.get(value)).or(only).cloned().unwrap_or_default()
    }

    /// What `pointer` points to. If that is in doubt, any of the possible types is better than none.
    pub fn target_of(&self, pointer: &str) -> CType {
        let possible = [self.type_of(pointer)].into_iter().chain(self.meanings_of(pointer).iter().cloned());
        possible.map(|of| of.inner()).find(|target| *target != CType::Unknown).unwrap_or_default()
    }

    /// The statement that defines `value` says that it is of this type.
    pub fn settle(&mut self, value: &str, of: CType) {
        if of != CType::Unknown && self.type_of(value) == CType::Unknown {
            self.settled.insert(value.to_owned(), of);
        }
    }

    /// `value` is computed from `operand`, and so has its type, if a variable of its name has.
    pub fn liken(&mut self, value: &str, operand: &str) {
        let of = self.type_of(operand);
        if self.meanings_of(value).contains(&of) {
            self.settle(value, of);
        }
    }

    fn meanings_of(&self, value: &str) -> &[CType] {
        value.rsplit_once('_').and_then(|(name, _)| self.meanings.get(name)).map_or(&[], Vec::as_slice)
    }
}
