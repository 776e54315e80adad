//! The sizes of a program's structures here, and on a machine whose pointers and `long`s have 32 bits.

use super::words::Reader;
use gimli::{AttributeValue, DwAt, Reader as _};

type Unit<'a> = gimli::UnitRef<'a, Reader>;
type Entry = gimli::DebuggingInformationEntry<Reader>;

/// Bounds the nesting of types.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct Structure {
    pub name: String,
    /// The names of its members.
    pub members: Vec<String>,
    pub size: usize,
    /// With 32-bit pointers.
    pub narrow_size: usize,
}

/// A variable, static or not.
#[derive(Debug)]
pub struct Declaration {
    pub name: String,
    pub size: usize,
    pub is_volatile: bool,
    /// The names of its members, if it is a structure.
    pub members: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Types {
    pub structures: Vec<Structure>,
    pub variables: Vec<Declaration>,
}

/// A size and an alignment.
type Shape = (usize, usize);

impl Types {
    pub(super) fn new(dwarf: &gimli::Dwarf<Reader>) -> Self {
        let (mut types, mut headers) = (Self::default(), dwarf.units());
        while let Some(unit) = headers.next().ok().flatten().and_then(|header| dwarf.unit(header).ok()) {
            let (reader, mut entries) = (TypeReader(unit.unit_ref(dwarf)), unit.entries());
            while let Ok(Some(entry)) = entries.next_dfs() {
                match entry.tag() {
                    gimli::DW_TAG_typedef | gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type => {
                        types
                            .structures
                            .extend(reader.structure(entry).filter(|new| !types.structures.contains(new)));
                    }
                    gimli::DW_TAG_variable => types.variables.extend(reader.declaration(entry)),
                    _ => {}
                }
            }
        }
        types
    }
}

#[derive(Clone, Copy)]
struct TypeReader<'a>(Unit<'a>);

fn number(entry: &Entry, name: DwAt) -> Option<usize> {
    Some(entry.attr_value(name)?.udata_value()? as usize)
}

impl TypeReader<'_> {
    fn name(self, entry: &Entry) -> Option<String> {
        Some(self.0.attr_string(entry.attr_value(gimli::DW_AT_name)?).ok()?.to_string_lossy().ok()?.into())
    }

    fn type_of(self, entry: &Entry) -> Option<Entry> {
        let AttributeValue::UnitRef(offset) = entry.attr_value(gimli::DW_AT_type)? else { return None };
        self.0.entry(offset).ok()
    }

    fn children(self, entry: &Entry, tag: gimli::DwTag) -> Option<Vec<Entry>> {
        let (mut tree, mut found) = (self.0.entries_tree(Some(entry.offset())).ok()?, Vec::new());
        let mut children = tree.root().ok()?.children();
        while let Some(child) = children.next().ok()? {
            found.extend((child.entry().tag() == tag).then(|| child.entry().clone()));
        }
        Some(found)
    }

    /// One of the program's own, which has a name or is given one by the typedef `entry`.
    fn structure(self, entry: &Entry) -> Option<Structure> {
        let name = self
            .name(entry)
            .filter(|name| !name.starts_with("__") && !name.starts_with("_IO") && name != "FILE")?;
        let body = if entry.tag() == gimli::DW_TAG_typedef { self.type_of(entry)? } else { entry.clone() };
        let members = self.members(&body)?;
        // A structure that the plain rules do not explain, such as a packed one, is left out.
        let size = number(&body, gimli::DW_AT_byte_size).filter(|_| !members.is_empty())?;
        let narrow_size = self.shape(&body, 4, 0)?.0;
        (self.shape(&body, size_of::<usize>(), 0)?.0 == size).then_some(Structure {
            name,
            members,
            size,
            narrow_size,
        })
    }

    fn declaration(self, variable: &Entry) -> Option<Declaration> {
        let (name, size) = (self.name(variable)?, self.shape(variable, size_of::<usize>(), 0)?.0);
        let next = |it: &Entry| self.type_of(it).filter(|_| it.tag() != gimli::DW_TAG_pointer_type);
        let layers: Vec<Entry> =
            std::iter::successors(self.type_of(variable), next).take(MAX_DEPTH).collect();
        let has = |tag| layers.iter().any(|layer| layer.tag() == tag);
        let members =
            self.members(layers.last()?).filter(|_| !has(gimli::DW_TAG_array_type)).unwrap_or_default();
        Some(Declaration { name, size, is_volatile: has(gimli::DW_TAG_volatile_type), members })
    }

    fn members(self, body: &Entry) -> Option<Vec<String>> {
        Some(
            self.children(body, gimli::DW_TAG_member)?
                .iter()
                .filter_map(|member| self.name(member))
                .collect(),
        )
    }

    /// The shape of `entry` where a pointer has `word` bytes.
    fn shape(self, entry: &Entry, word: usize, depth: usize) -> Option<Shape> {
        let inner = || self.shape(&self.type_of(entry).filter(|_| depth < MAX_DEPTH)?, word, depth + 1);
        let named = |test: &dyn Fn(&str) -> bool| self.name(entry).is_some_and(|name| test(&name));
        let (size, alignment) = match entry.tag() {
            gimli::DW_TAG_pointer_type | gimli::DW_TAG_reference_type => (word, word),
            gimli::DW_TAG_base_type
                if named(&|name| name.matches("long").count() == 1 && !name.contains("double")) =>
            {
                (word, word)
            }
            gimli::DW_TAG_base_type | gimli::DW_TAG_enumeration_type => {
                [number(entry, gimli::DW_AT_byte_size)?; 2].into()
            }
            gimli::DW_TAG_typedef if named(&|name| name.ends_with("int64_t")) => (8, 8),
            gimli::DW_TAG_array_type => {
                let count = |it: &Entry| {
                    number(it, gimli::DW_AT_count)
                        .or_else(|| number(it, gimli::DW_AT_upper_bound)?.checked_add(1))
                };
                let (element, alignment) = inner()?;
                let ranges = self.children(entry, gimli::DW_TAG_subrange_type)?;
                let size = ranges.iter().try_fold(element, |size, range| size.checked_mul(count(range)?))?;
                (size, if entry.attr_value(gimli::DW_AT_GNU_vector).is_some() { size } else { alignment })
            }
            gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type | gimli::DW_TAG_union_type => {
                let (mut size, mut alignment) = (0usize, number(entry, gimli::DW_AT_alignment).unwrap_or(1));
                for member in self.children(entry, gimli::DW_TAG_member).filter(|_| depth < MAX_DEPTH)? {
                    let (bytes, multiple) = self.shape(&member, word, depth + 1)?;
                    let start = if entry.tag() == gimli::DW_TAG_union_type {
                        0
                    } else {
                        size.checked_next_multiple_of(multiple)?
                    };
                    (size, alignment) = (size.max(start.checked_add(bytes)?), alignment.max(multiple));
                }
                (size.checked_next_multiple_of(alignment)?, alignment)
            }
            _ => inner()?,
        };
        Some((size, alignment.max(number(entry, gimli::DW_AT_alignment).unwrap_or(1))))
    }
}
