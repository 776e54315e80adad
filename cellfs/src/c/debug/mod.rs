//! What a compiled program says of itself: its lines, its variables and how to walk its stack.
//!
//! Nothing is read until it is first asked for. Addresses are those in the file, before loading moves them.

mod expression;
mod frames;
mod lines;
mod locals;
mod statics;
mod types;
mod words;

pub(super) use frames::Suspended;
pub(super) use types::{Declaration, Structure};
pub(super) use words::Variable;

use frames::Frames;
use gimli::RunTimeEndian;
use object::{Object, ObjectSection};
use parking_lot::Mutex;
use spe_sim::Location;
use statics::Statics;
use std::sync::{Arc, OnceLock};
use types::Types;
use words::{Dwarf, Reader};

pub struct DebugInfo {
    file: Arc<[u8]>,
    dwarf: OnceLock<Option<Mutex<Dwarf>>>,
    statics: OnceLock<Statics>,
    frames: OnceLock<Option<Frames>>,
    types: OnceLock<Types>,
}

impl DebugInfo {
    pub fn new(file: Arc<[u8]>) -> Self {
        Self {
            file,
            dwarf: OnceLock::new(),
            statics: OnceLock::new(),
            frames: OnceLock::new(),
            types: OnceLock::new(),
        }
    }

    /// The line of the user's own source to which the instruction at `address` belongs.
    pub fn locate(&self, address: u64) -> Option<Location> {
        lines::locate(&self.dwarf()?.lock(), address)
    }

    /// The static variable that holds `address`, or else the writable one that ends there.
    pub fn static_at(&self, address: usize) -> Option<&Variable> {
        self.statics().at(address)
    }

    /// Whether it still has its table of symbols.
    pub fn knows_statics(&self) -> bool {
        !self.statics().is_empty()
    }

    /// The variable that holds `address`, on the stack of a coroutine of the copy that was moved by `bias`.
    pub fn local_at(&self, coroutine: &Suspended, bias: usize, address: usize) -> Option<Variable> {
        self.frames()?.variable_at(self.dwarf()?, coroutine, bias, address)
    }

    /// The bytes of that stack, from `stack_pointer` up, that are there only for the checker's hooks.
    pub fn padding(&self, coroutine: &Suspended, bias: usize, stack_pointer: usize) -> usize {
        let tables = self.frames().zip(self.dwarf());
        tables.map_or(0, |(frames, dwarf)| frames.padding(dwarf, coroutine, bias, stack_pointer))
    }

    /// Whether [`local_at`](Self::local_at) can walk this stack.
    pub fn can_walk(&self, coroutine: &Suspended, bias: usize) -> bool {
        self.frames().zip(self.dwarf()).is_some_and(|(frames, dwarf)| frames.can_walk(dwarf, coroutine, bias))
    }

    /// Empty unless the program was built with `-g`.
    pub fn types(&self) -> &Types {
        self.types.get_or_init(|| self.sections().map(|sections| Types::new(&sections)).unwrap_or_default())
    }

    fn statics(&self) -> &Statics {
        self.statics.get_or_init(|| self.object().map(|file| Statics::new(&file)).unwrap_or_default())
    }

    fn frames(&self) -> Option<&Frames> {
        let read = || {
            let file = self.object()?;
            Some(Frames::new(section(&file, ".eh_frame"), file.section_by_name(".eh_frame")?.address()))
        };
        self.frames.get_or_init(read).as_ref()
    }

    fn dwarf(&self) -> Option<&Mutex<Dwarf>> {
        self.dwarf.get_or_init(|| Dwarf::from_dwarf(self.sections()?).ok().map(Mutex::new)).as_ref()
    }

    fn sections(&self) -> Option<gimli::Dwarf<Reader>> {
        let file = self.object()?;
        gimli::Dwarf::load(|id| Ok::<_, ()>(section(&file, id.name()))).ok()
    }

    fn object(&self) -> Option<object::File<'_>> {
        object::File::parse(&*self.file).ok()
    }
}

impl std::fmt::Debug for DebugInfo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DebugInfo").finish_non_exhaustive()
    }
}

/// Empty if the file has no such section, or has compressed it.
fn section(file: &object::File<'_>, name: &str) -> Reader {
    let bytes = file.section_by_name(name).and_then(|section| section.uncompressed_data().ok());
    let order = if file.is_little_endian() { RunTimeEndian::Little } else { RunTimeEndian::Big };
    Reader::new(Arc::from(&*bytes.unwrap_or_default()), order)
}
