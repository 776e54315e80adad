//! The variables that a function has in its frame at one instruction.

use super::expression::{Expression, Frame, Place, Registers};
use super::words::{Dwarf, Reader, Variable};
use gimli::{AttributeValue, DwAt, Reader as _, UnitOffset};
use std::sync::Arc;

type Unit<'a> = gimli::UnitRef<'a, Reader>;
type Entry = gimli::DebuggingInformationEntry<Reader>;

/// Bounds the nesting of scopes and of types, which a damaged file could make endless.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
pub(super) struct Locals {
    base: Option<Expression>,
    variables: Vec<Local>,
    pub room: Room,
}

/// The bytes of a function's arrays and structures, at whatever instruction.
#[derive(Clone, Copy, Default)]
pub(super) struct Room {
    pub all: usize,
    /// The most that are in scope together.
    pub at_once: usize,
}

struct Local {
    name: Arc<str>,
    place: Expression,
    /// Their product is its size.
    factors: Option<Vec<Factor>>,
}

enum Factor {
    Fixed(usize),
    /// A dimension of a variable-length array: the expression's result, plus the number.
    Computed(Expression, usize),
    /// Likewise, where the expression says where the dimension is kept.
    Stored(Expression, usize),
}

impl Locals {
    pub fn at(dwarf: &Dwarf, code: u64) -> Self {
        let mut locals = Self::default();
        if let Some(unit) = dwarf.find_dwarf_and_unit(code).skip_all_loads()
            && let Ok(mut tree) = unit.entries_tree(None)
            && let Ok(root) = tree.root()
        {
            locals.gather(Scope { unit, code }, root, 0);
        }
        locals
    }

    fn gather(&mut self, scope: Scope<'_>, node: gimli::EntriesTreeNode<'_, '_, Reader>, depth: usize) {
        let mut children = node.children();
        while let Ok(Some(child)) = children.next() {
            let entry = child.entry();
            match entry.tag() {
                gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter if depth > 0 => {
                    self.variables.extend(scope.local(entry));
                }
                gimli::DW_TAG_subprogram | gimli::DW_TAG_inlined_subroutine | gimli::DW_TAG_lexical_block
                    if depth < MAX_DEPTH && scope.is_inside(entry) =>
                {
                    if let Some(base) = scope.location(entry, gimli::DW_AT_frame_base) {
                        self.base = Some(base);
                        self.room = scope.room(entry.offset()).unwrap_or_default();
                    }
                    self.gather(scope, child, depth + 1);
                }
                _ => {}
            }
        }
    }

    /// The variable that holds `address`, which is in `frame`. One that is not described ends before the
    /// next that is, or else with the frame.
    pub fn holding(&self, address: usize, mut frame: Frame<'_>) -> Option<Variable> {
        frame.base = self.base.as_ref().and_then(|base| base.evaluate(frame)).map(Place::number);
        let (mut holder, mut limit) = (None, frame.top?);
        for local in &self.variables {
            let Some(Place::Memory(start)) = local.place.evaluate(frame) else { continue };
            let end = local.size(frame).and_then(|size| start.checked_add(size));
            match end {
                _ if start > address => limit = limit.min(start),
                // Variables that are never live together can share a place. The largest gets the benefit of the doubt.
                Some(end) if address < end && holder.is_none_or(|(_, _, other)| other < end) => {
                    holder = Some((local, start, end));
                }
                _ => {}
            }
        }
        Some(match holder {
            Some((local, start, end)) => Variable { name: Some(local.name.clone()), bytes: start..end },
            None => Variable { name: None, bytes: address..limit },
        })
    }
}

impl Local {
    fn fixed_size(&self) -> Option<usize> {
        self.size(Frame { registers: &Registers::default(), top: None, base: None, read: &|_| None })
    }

    fn size(&self, frame: Frame<'_>) -> Option<usize> {
        self.factors.as_ref()?.iter().try_fold(1, |size: usize, factor| {
            size.checked_mul(match factor {
                Factor::Fixed(count) => *count,
                Factor::Computed(count, more) => count.evaluate(frame)?.number().checked_add(*more)?,
                Factor::Stored(place, more) => match place.evaluate(frame)? {
                    Place::Memory(address) => (frame.read)(address)?.checked_add(*more)?,
                    Place::Value(count) => count.checked_add(*more)?,
                },
            })
        })
    }
}

/// Reads the entries of one unit as they stand at one instruction.
#[derive(Clone, Copy)]
struct Scope<'a> {
    unit: Unit<'a>,
    code: u64,
}

impl Scope<'_> {
    fn is_inside(self, entry: &Entry) -> bool {
        self.unit.die_ranges(entry).is_ok_and(|mut ranges| {
            std::iter::from_fn(|| ranges.next().ok()?)
                .any(|range| (range.begin..range.end).contains(&self.code))
        })
    }

    fn room(self, function: UnitOffset) -> Option<Room> {
        Some(self.room_within(self.unit.entries_tree(Some(function)).ok()?.root().ok()?, 0))
    }

    fn room_within(self, scope: gimli::EntriesTreeNode<'_, '_, Reader>, depth: usize) -> Room {
        /// What is no larger would be in a register on an SPU.
        const QUADWORD: usize = 16;
        let (mut own, mut inner) = (0usize, Room::default());
        let mut children = scope.children();
        while let Ok(Some(child)) = children.next() {
            let entry = child.entry();
            // clang 19 gives even an array its place only for the instructions where it is live.
            let is_variable = entry.tag() == gimli::DW_TAG_variable;
            let place = entry.attr_value(gimli::DW_AT_location);
            if place.is_some_and(|place| is_variable || place.exprloc_value().is_some()) {
                let size = self.local(entry).and_then(|local| local.fixed_size());
                own = own.saturating_add(size.filter(|&size| size > QUADWORD).unwrap_or(0));
            } else if entry.has_children() && entry.tag() != gimli::DW_TAG_subprogram && depth < MAX_DEPTH {
                let room = self.room_within(child, depth + 1);
                inner = Room {
                    all: inner.all.saturating_add(room.all),
                    at_once: inner.at_once.max(room.at_once),
                };
            }
        }
        Room { all: own.saturating_add(inner.all), at_once: own.saturating_add(inner.at_once) }
    }

    fn local(self, entry: &Entry) -> Option<Local> {
        let place = self.location(entry, gimli::DW_AT_location).filter(Expression::may_be_memory)?;
        let name = self.unit.attr_string(self.inherited(entry, gimli::DW_AT_name)?).ok()?;
        let mut factors = Vec::new();
        let is_sized = self.measure(self.inherited(entry, gimli::DW_AT_type), &mut factors, 0).is_some();
        Some(Local { name: name.to_string_lossy().ok()?.into(), place, factors: is_sized.then_some(factors) })
    }

    /// A variable of an inlined function leaves its name and type to the function's own.
    fn inherited(self, entry: &Entry, name: DwAt) -> Option<AttributeValue<Reader>> {
        let origin = || self.follow(entry.attr_value(gimli::DW_AT_abstract_origin))?.attr_value(name);
        entry.attr_value(name).or_else(origin)
    }

    fn follow(self, reference: Option<AttributeValue<Reader>>) -> Option<Entry> {
        let AttributeValue::UnitRef(offset) = reference? else { return None };
        self.unit.entry(offset).ok()
    }

    fn location(self, entry: &Entry, name: DwAt) -> Option<Expression> {
        let value = entry.attr_value(name)?;
        let expression = value.exprloc_value().or_else(|| {
            let mut list = self.unit.attr_locations(value).ok()??;
            let mut entries = std::iter::from_fn(|| list.next().ok()?);
            Some(entries.find(|entry| (entry.range.begin..entry.range.end).contains(&self.code))?.data)
        });
        Some(Expression::new(expression?, self.unit.encoding()))
    }

    /// Adds the factors of the size of the type at `reference`, or gives `None` if one is unknown.
    fn measure(
        self,
        reference: Option<AttributeValue<Reader>>,
        factors: &mut Vec<Factor>,
        depth: usize,
    ) -> Option<()> {
        let entry = self.follow(reference).filter(|_| depth < MAX_DEPTH)?;
        if let Some(size) = entry.attr_value(gimli::DW_AT_byte_size) {
            factors.push(Factor::Fixed(size.udata_value()? as usize));
        } else if entry.tag() == gimli::DW_TAG_pointer_type {
            factors.push(Factor::Fixed(size_of::<usize>()));
        } else {
            if entry.tag() == gimli::DW_TAG_array_type {
                self.dimensions(entry.offset(), factors)?;
            }
            self.measure(entry.attr_value(gimli::DW_AT_type), factors, depth + 1)?;
        }
        Some(())
    }

    fn dimensions(self, array: UnitOffset, factors: &mut Vec<Factor>) -> Option<()> {
        let mut tree = self.unit.entries_tree(Some(array)).ok()?;
        let mut ranges = tree.root().ok()?.children();
        while let Some(range) = ranges.next().ok()? {
            let bound = |name, more| Some((range.entry().attr_value(name)?, more));
            let (value, more) =
                bound(gimli::DW_AT_count, 0).or_else(|| bound(gimli::DW_AT_upper_bound, 1))?;
            factors.push(if let Some(number) = value.udata_value() {
                Factor::Fixed((number as usize).checked_add(more)?)
            } else if let Some(expression) = value.exprloc_value() {
                Factor::Computed(Expression::new(expression, self.unit.encoding()), more)
            } else {
                // The compiler's own variable is as wide as an address, which one of the user's may not be.
                let variable =
                    self.follow(Some(value)).filter(|entry| entry.has_attr(gimli::DW_AT_artificial))?;
                Factor::Stored(self.location(&variable, gimli::DW_AT_location)?, more)
            });
        }
        Some(())
    }
}
