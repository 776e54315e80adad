//! C's types, as far as costs depend on them.
//!
//! gcc's dump only names them. Their layout is in the debugging information, which `-dA` spells out in the
//! comments of the assembly code.

use crate::c::cost::brackets::{leading_number, number_after};
use crate::c::cost::code::{Element, Line, Type};
use std::collections::HashMap;
use std::rc::Rc;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum CType {
    /// What fits a register, with its size on the host.
    Value(Type, u64),
    Pointer(Rc<CType>),
    Array(Rc<CType>, u64),
    /// A structure or union, by its entry in the debugging information.
    Record(u64),
    #[default]
    Unknown,
}

impl CType {
    pub fn in_register(&self) -> Option<Type> {
        match self {
            Self::Value(of, _) => Some(*of),
            Self::Pointer(_) => Some(Type::WORD),
            _ => None,
        }
    }

    /// What a pointer points to, or an array holds.
    pub fn inner(&self) -> Self {
        if let Self::Pointer(inner) | Self::Array(inner, _) = self {
            (**inner).clone()
        } else {
            Self::Unknown
        }
    }
}

#[derive(Default)]
struct Entry {
    tag: String,
    name: String,
    of: Option<u64>,
    size: u64,
    offset: u64,
    is_vector: bool,
    is_declaration: bool,
    /// An array's dimensions, or a record's members.
    parts: Vec<u64>,
    file: String,
    line: u32,
}

#[derive(Default)]
pub struct Types {
    entries: HashMap<u64, Entry>,
    /// The entries of each tag and name, in order.
    names: HashMap<(String, String), Vec<u64>>,
}

impl Types {
    pub fn read(assembly: &str) -> Self {
        let mut types = Self::default();
        // Nested definitions come between a record's members, so only its closing comment ends it.
        let (mut current, mut records, mut array) = (0, Vec::new(), 0);
        for line in assembly.lines().filter(|line| line.contains("DW_") || line.contains(" DIE ")) {
            if let Some((offset, tag)) =
                line.split_once("(DIE (").and_then(|(_, rest)| rest.split_once(") DW_TAG_"))
            {
                current = number(offset).unwrap_or_default();
                let tag = tag.trim_end_matches(')').to_owned();
                match &*tag {
                    "structure_type" | "union_type" => records.push(current),
                    "array_type" => array = current,
                    "subrange_type" => types.entries.entry(array).or_default().parts.push(0),
                    "member" => types
                        .entries
                        .entry(records.last().copied().unwrap_or(0))
                        .or_default()
                        .parts
                        .push(current),
                    _ => {}
                }
                types.entries.insert(current, Entry { tag, ..Entry::default() });
            } else if let Some((_, closed)) = line.split_once("end of children of DIE ") {
                records.retain(|&record| Some(record) < number(closed));
            } else if let Some((directive, attribute)) = line.split_once(" DW_AT_") {
                types.note(current, array, directive, attribute);
            }
        }
        types
    }

    fn note(&mut self, current: u64, array: u64, directive: &str, attribute: &str) {
        let value = directive.split_whitespace().nth(1).and_then(number);
        let (name, comment) = attribute.split_once([':', ' ']).unwrap_or((attribute, ""));
        let entry = self.entries.entry(current).or_default();
        match (name, value) {
            ("name", _) => {
                let quoted = if comment.is_empty() { directive } else { comment }.split('"').nth(1);
                entry.name = quoted.unwrap_or_default().trim_end_matches("\\0").to_owned();
                self.names.entry((entry.tag.clone(), entry.name.clone())).or_default().push(current);
            }
            ("type", _) => entry.of = value,
            ("byte_size", Some(size)) => entry.size = size,
            ("data_member_location", Some(offset)) => entry.offset = offset,
            ("data_bit_offset", Some(bits)) => entry.offset = bits / 8,
            ("GNU_vector", _) => entry.is_vector = true,
            ("declaration", _) => entry.is_declaration = true,
            ("decl_file", _) => {
                entry.file = comment.get(1..comment.len().saturating_sub(1)).unwrap_or("").to_owned()
            }
            ("decl_line", Some(line)) => entry.line = line as u32,
            ("upper_bound", Some(last)) => {
                if let Some(length) = self.entries.entry(array).or_default().parts.last_mut() {
                    *length = last.wrapping_add(1);
                }
            }
            _ => {}
        }
    }

    /// Where each function is defined.
    pub fn beginnings(&self) -> Vec<(Line, String)> {
        let functions =
            self.entries.values().filter(|entry| entry.tag == "subprogram" && !entry.is_declaration);
        let beginning = |entry: &Entry| {
            (Line { file: entry.file.as_str().into(), number: entry.line }, entry.name.clone())
        };
        functions.filter(|entry| entry.line > 0).map(beginning).collect()
    }

    pub fn of_global(&self, name: &str) -> CType {
        self.named("variable", name).first().map_or(CType::Unknown, |&entry| self.resolve(entry))
    }

    /// The offset and type of a member. The dump does not say which nameless record it means, so any will do.
    pub fn member(&self, record: &CType, name: &str) -> (u64, CType) {
        let own = if let CType::Record(record) = record { &self.entries[record].parts[..] } else { &[] };
        let found = own
            .iter()
            .find(|member| self.entries[member].name == name)
            .or(self.named("member", name).first());
        found.map_or((0, CType::Unknown), |&member| (self.entries[&member].offset, self.resolve(member)))
    }

    pub fn size(&self, of: &CType) -> Option<u64> {
        match of {
            CType::Value(_, size) => Some(*size),
            CType::Pointer(_) => Some(size_of::<usize>() as u64),
            CType::Array(element, length) => self.size(element)?.checked_mul(*length),
            CType::Record(record) => Some(self.entries[record].size),
            CType::Unknown => None,
        }
        .filter(|&size| size > 0)
    }

    /// Reads a type as the dump writes it, such as `const vector(4) float[8] * restrict`.
    pub fn parse(&self, text: &str) -> CType {
        if text.contains("(*") {
            return CType::Pointer(Rc::default());
        }
        let (base, mut rest) = text.split_at(text.find(['*', '[']).unwrap_or(text.len()));
        let mut parsed = self.parse_base(base);
        while let Some(at) = rest.find(['*', '[']) {
            let run = rest[at + 1..].find('*').map_or(&rest[at..], |end| &rest[at..=at + end]);
            if run.starts_with('*') {
                (parsed, rest) = (CType::Pointer(parsed.into()), &rest[at + 1..]);
            } else {
                let lengths = run.rsplit('[').filter(|piece| !piece.is_empty()).map(leading_number);
                parsed = lengths
                    .fold(parsed, |inner, length| CType::Array(inner.into(), length.unwrap_or(0) as u64));
                rest = &rest[at + run.len()..];
            }
        }
        parsed
    }

    fn parse_base(&self, text: &str) -> CType {
        let is_qualifier = |word: &&str| {
            matches!(*word, "const" | "volatile" | "static" | "restrict" | "register" | "atomic")
        };
        let words: Vec<_> = text.split_whitespace().filter(|word| !is_qualifier(word)).collect();
        match words[..] {
            [first, ref element @ ..] if first.starts_with("vector(") => {
                vector_of(&self.parse_base(&element.join(" ")))
            }
            ["struct" | "union", name] => {
                let named =
                    ["structure_type", "union_type", "typedef"].map(|tag| self.named(tag, name)).concat();
                let is_record = |of: &CType| matches!(of, CType::Record(_)) && self.size(of).is_some();
                named.into_iter().map(|entry| self.resolve(entry)).find(is_record).unwrap_or_default()
            }
            [name] if !self.named("typedef", name).is_empty() => {
                // One name can mean several types, in different scopes.
                let mut meanings = self.named("typedef", name).iter().map(|&entry| self.resolve(entry));
                meanings.next().filter(|first| meanings.all(|other| other == *first)).unwrap_or_default()
            }
            _ => basic(&words.join(" ")),
        }
    }

    fn named(&self, tag: &str, name: &str) -> &[u64] {
        self.names.get(&(tag.to_owned(), name.to_owned())).map_or(&[], Vec::as_slice)
    }

    fn resolve(&self, offset: u64) -> CType {
        let Some(entry) = self.entries.get(&offset) else { return CType::Unknown };
        let inner = || entry.of.map_or(CType::Unknown, |inner| self.resolve(inner));
        match &*entry.tag {
            "base_type" => basic(&entry.name),
            "typedef" if entry.name.ends_with("int64_t") => basic("long long"),
            "enumeration_type" => CType::Value(Type::WORD, entry.size),
            "pointer_type" => CType::Pointer(inner().into()),
            "structure_type" | "union_type" => CType::Record(offset),
            "array_type" if entry.is_vector => vector_of(&inner()),
            "array_type" => {
                entry.parts.iter().rev().fold(inner(), |inner, &length| CType::Array(inner.into(), length))
            }
            "subroutine_type" => CType::Unknown,
            _ => inner(),
        }
    }
}

pub fn vector_of(element: &CType) -> CType {
    let element = match *element {
        CType::Value(of, _) if of.element.is_real() => of.element,
        CType::Value(_, size) => Element::integer(size),
        _ => Element::Word,
    };
    CType::Value(Type::vector(element), 16)
}

/// One of C's own types, or one that gcc makes up, such as `<unnamed-signed:3>`.
fn basic(name: &str) -> CType {
    let has = |wanted: &str| name.split(' ').any(|word| word == wanted);
    let element = match number_after(name, ":") {
        Some(bits) => Element::integer(bits.div_ceil(8) as u64),
        None if has("float") => Element::Float,
        None if has("double") => Element::Double,
        None if has("char") || has("_Bool") => Element::Byte,
        None if has("short") => Element::Halfword,
        None if name.contains("long long") => Element::Doubleword,
        None if has("__int128") || has("uint128_t") => return CType::Value(Type::vector(Element::Word), 16),
        None if has("long") || name.ends_with("sizetype") => {
            return CType::Value(Type::WORD, size_of::<usize>() as u64);
        }
        None if has("int") || has("unsigned") => Element::Word,
        None => return CType::Unknown,
    };
    CType::Value(Type::scalar(element), element.bytes() * if has("complex") { 2 } else { 1 })
}

fn number(text: &str) -> Option<u64> {
    text.strip_prefix("0x").map_or_else(|| text.parse().ok(), |digits| u64::from_str_radix(digits, 16).ok())
}
