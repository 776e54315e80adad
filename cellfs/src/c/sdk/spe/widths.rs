//! What a host with 64-bit pointers and its own alignment changes about a transfer, and what can be made up for.

use crate::c::debug::{Declaration, Structure};
use crate::c::sdk::chip::check_rules;
use crate::c::sdk::memory::Store;
use crate::c::sdk::sides::Build;

/// A transfer's end in the local store.
pub struct LocalEnd<'a> {
    /// Its variable's, if that is static.
    name: Option<&'a str>,
    /// How many bytes its variable has from there on, if that is known.
    pub room: Option<usize>,
    /// An address with the low four bits that it would have on an SPU.
    pub as_on_an_spu: usize,
}

pub struct Widths<'a> {
    store: &'a Store,
    /// The SPU's structures that hold pointers or `long`s.
    widened: Vec<&'a Structure>,
    /// Structures of the PPE's that do, each with the SPU's own account of it, which does not.
    mismatched: Vec<(&'a Structure, &'a Structure)>,
}

fn is_legal(size: usize) -> bool {
    check_rules(0, 0, size).is_ok()
}

impl<'a> Widths<'a> {
    pub fn new(store: &'a Store, build: &'a Build) -> Self {
        let [own, ppus] = [&store.linked, &build.ppu].map(|side| &side.image.debug().types().structures);
        let is_widened = |it: &&Structure| it.size != it.narrow_size;
        let twin = |theirs: &'a Structure| {
            let is_twin = |ours: &&Structure| {
                (ours.size, ours.narrow_size) == (theirs.narrow_size, theirs.narrow_size)
                    && (ours.name == theirs.name || ours.members == theirs.members)
            };
            Some((theirs, own.iter().find(is_twin)?))
        };
        Self {
            store,
            widened: own.iter().filter(is_widened).collect(),
            mismatched: ppus.iter().filter(is_widened).filter_map(twin).collect(),
        }
    }

    /// spu-gcc starts every variable on a quadword. `hint` is the room that the compiler knew of.
    #[inline]
    pub fn local_end(&self, address: usize, size: usize, hint: usize) -> LocalEnd<'a> {
        let hint = (hint != usize::MAX).then_some(hint);
        let variable = (address < self.store.linked.end)
            .then(|| self.store.linked.image.debug().static_at(address))
            .flatten();
        match variable.filter(|variable| address < variable.bytes.end) {
            Some(variable) => LocalEnd {
                name: variable.name.as_deref(),
                room: Some(variable.bytes.end - address),
                as_on_an_spu: address - variable.bytes.start,
            },
            // The host aligns a local array of 16 bytes or more, so what is not aligned is a whole scalar or structure.
            None if self.store.stack.contains(&address)
                && hint.is_some_and(|room| room == size || room < 16) =>
            {
                LocalEnd { name: None, room: hint, as_on_an_spu: 0 }
            }
            None => LocalEnd { name: None, room: hint, as_on_an_spu: address },
        }
    }

    /// The size to move, or what is wrong with the transfer.
    #[inline]
    pub fn size_to_move(&self, end: &LocalEnd<'_>, address: usize, size: usize) -> Result<usize, String> {
        let verdict = check_rules(end.as_on_an_spu, address, size);
        if let Some((theirs, ours)) =
            self.mismatched.iter().find(|(_, ours)| self.is_a(end, ours) && size >= ours.size)
        {
            return Err(format!(
                "`{}` has {} bytes on the PPE, because a pointer or a `long` takes 8 here and 4 on a Cell, but the SPU's `{}` has {}; \
                 declare its addresses as `unsigned int` or `unsigned long long` on both sides, best in one header",
                theirs.name, theirs.size, ours.name, ours.size
            ));
        }
        // A size written as a number is that of the structure on a Cell.
        let whole = self.widened.iter().find(|it| self.is_a(end, it) && size == it.narrow_size && size >= 16);
        if let Some(structure) = whole.filter(|it| verdict.is_ok() || !it.size.is_multiple_of(16)) {
            return Ok(structure.size);
        }
        let Err(problem) = verdict else { return Ok(size) };
        let holds = |it: &&&Structure| end.room.is_none_or(|room| room.is_multiple_of(it.size));
        let explains =
            |it: &&&Structure| size.is_multiple_of(it.size) && is_legal(size / it.size * it.narrow_size);
        match self.widened.iter().filter(holds).find(explains) {
            // Here the members move as they are. An array of such structures is as misaligned as its elements' size.
            Some(it) if !is_legal(size) || !it.size.is_multiple_of(16) => Ok(size),
            _ if size > 16 << 10 && size <= 32 << 10 => Err(format!(
                "{problem}. If these are pointers or `long`s, they take 8 bytes here and 4 on a Cell; use `unsigned int`"
            )),
            _ => Err(problem),
        }
    }

    /// The variables that `end` may be the start of.
    fn candidates(&self, end: &LocalEnd<'_>) -> impl Iterator<Item = &Declaration> {
        let variables = self.store.linked.image.debug().types().variables.iter();
        variables.filter(|it| end.room == Some(it.size) && end.name.is_none_or(|name| name == it.name))
    }

    /// Whether the variable at `end` is sure to be a `structure`.
    fn is_a(&self, end: &LocalEnd<'_>, structure: &Structure) -> bool {
        end.room == Some(structure.size)
            && self.candidates(end).next().is_some()
            && self.candidates(end).all(|it| it.members == structure.members)
    }

    pub fn may_be_volatile(&self, end: &LocalEnd<'_>) -> bool {
        self.candidates(end).any(|it| it.is_volatile)
    }
}
