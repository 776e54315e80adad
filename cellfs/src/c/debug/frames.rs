//! Walks the stack of a coroutine that is inside one of our calls, by the program's unwind tables.

use super::expression::{Expression, Frame, Place, Registers};
use super::locals::Locals;
use super::words::{Dwarf, Reader, Variable};
use gimli::{BaseAddresses, CfaRule, EhFrame, Register, RegisterRule, UnwindContext, UnwindSection};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::ops::Range;

/// Its number in DWARF, on the processors whose stacks can be walked.
const STACK_POINTER: Option<Register> = cfg_select! {
    target_arch = "x86_64" => { Some(Register(7)) }
    target_arch = "aarch64" => { Some(Register(31)) }
    target_arch = "powerpc64" => { Some(Register(1)) }
    _ => { None }
};

/// A coroutine inside a function that has saved every register in its frame.
pub struct Suspended<'a> {
    /// An address that a call in that function returns to.
    pub code: usize,
    /// That function's canonical frame address, and where it returns to.
    pub frame: usize,
    pub returns_to: usize,
    /// Reads a word of the coroutine's stack, and of nothing else.
    pub read: &'a dyn Fn(usize) -> Option<usize>,
}

/// A function's frame at one instruction.
struct Layout {
    top: Expression,
    /// Where the caller's registers are.
    saved: Vec<(Register, Saved)>,
    return_address: Register,
    locals: Locals,
    code_size: usize,
}

enum Saved {
    FromTop(i64),
    At(Expression),
    Lost,
}

pub(super) struct Frames {
    tables: EhFrame<Reader>,
    bases: BaseAddresses,
    layouts: Mutex<BTreeMap<usize, Option<Layout>>>,
}

impl Frames {
    pub fn new(section: Reader, address: u64) -> Self {
        let bases = BaseAddresses::default().set_eh_frame(address);
        Self { tables: section.into(), bases, layouts: Mutex::default() }
    }

    pub fn can_walk(&self, dwarf: &Mutex<Dwarf>, coroutine: &Suspended<'_>, bias: usize) -> bool {
        self.variable_at(dwarf, coroutine, bias, coroutine.frame).is_some()
    }

    /// `None` if the walk cannot reach the frame that holds `address`, as when it passes through libc.
    pub fn variable_at(
        &self,
        dwarf: &Mutex<Dwarf>,
        coroutine: &Suspended<'_>,
        bias: usize,
        address: usize,
    ) -> Option<Variable> {
        self.walk(dwarf, coroutine, bias, |layout, frame, bytes| {
            (address < bytes.end).then(|| layout.locals.holding(address, frame))
        })?
    }

    /// The bytes that only the hooks have added to the innermost frames from `stack_pointer` up.
    pub fn padding(
        &self,
        dwarf: &Mutex<Dwarf>,
        coroutine: &Suspended<'_>,
        bias: usize,
        stack_pointer: usize,
    ) -> usize {
        /// A deep recursion must not make each step slow.
        const MAX_FRAMES: usize = 32;
        let (mut padding, mut frames) = (0, 0);
        self.walk(dwarf, coroutine, bias, |layout, _, bytes| {
            if bytes.start >= stack_pointer {
                padding += bytes.len() - layout.own_size(bytes.len());
            }
            frames += 1;
            (frames == MAX_FRAMES).then_some(())
        });
        padding
    }

    /// Shows `visit` each frame and its bytes, innermost first, until it gives a result.
    fn walk<T>(
        &self,
        dwarf: &Mutex<Dwarf>,
        coroutine: &Suspended<'_>,
        bias: usize,
        mut visit: impl FnMut(&Layout, Frame<'_>, Range<usize>) -> Option<T>,
    ) -> Option<T> {
        let layouts = &mut *self.layouts.lock();
        let (mut registers, mut code, mut bottom) = (Registers::default(), coroutine.code, None);
        loop {
            // The byte before a return address belongs to the call.
            let call = code.wrapping_sub(bias).wrapping_sub(1);
            let layout =
                layouts.entry(call).or_insert_with(|| self.layout(&dwarf.lock(), call as u64)).as_ref()?;
            let mut frame = Frame { registers: &registers, top: None, base: None, read: coroutine.read };
            let top = match bottom {
                None => coroutine.frame,
                Some(bottom) => layout.top.evaluate(frame).map(Place::number).filter(|&top| top > bottom)?,
            };
            frame.top = Some(top);
            if let Some(result) = visit(layout, frame, bottom.unwrap_or(top)..top) {
                return Some(result);
            }
            (registers, code) = layout.caller(frame)?;
            // This shows that the compiler and we agree on what a frame's address is.
            if bottom.replace(top).is_none() && code != coroutine.returns_to {
                return None;
            }
        }
    }

    fn layout(&self, dwarf: &Dwarf, code: u64) -> Option<Layout> {
        let function = self.tables.fde_for_address(&self.bases, code, EhFrame::cie_from_offset).ok()?;
        let mut context = UnwindContext::new();
        let row = function.unwind_info_for_address(&self.tables, &self.bases, &mut context, code).ok()?;
        let expression = |stored: &gimli::UnwindExpression<usize>| {
            Some(Expression::new(stored.get(&self.tables).ok()?, function.cie().encoding()))
        };
        let saved = row.registers().filter_map(|(register, rule)| {
            let saved = match rule {
                RegisterRule::SameValue => return None,
                RegisterRule::Offset(offset) => Saved::FromTop(*offset),
                RegisterRule::Expression(stored) => expression(stored).map_or(Saved::Lost, Saved::At),
                _ => Saved::Lost,
            };
            Some((*register, saved))
        });
        Some(Layout {
            top: match row.cfa() {
                CfaRule::RegisterAndOffset { register, offset } => {
                    Expression::FromRegister(*register, *offset)
                }
                CfaRule::Expression(stored) => expression(stored)?,
            },
            saved: saved.collect(),
            return_address: function.cie().return_address_register(),
            locals: Locals::at(dwarf, code),
            code_size: function.len() as usize,
        })
    }
}

impl Layout {
    /// What a frame of `size` bytes would take without the hooks, at least.
    ///
    /// They make the compiler spill registers, each by an instruction, and no two variables share a place.
    /// Whatever those two cannot explain, such as a block from `alloca`, is the program's own.
    fn own_size(&self, size: usize) -> usize {
        /// For the way back and a few registers.
        const LINKAGE: usize = 64;
        let room = self.locals.room;
        let unexplained = size.saturating_sub(self.code_size).saturating_sub(room.all - room.at_once);
        unexplained.max(room.at_once.saturating_add(LINKAGE).min(size))
    }

    /// The registers of the function that called `frame`'s, and the address that it will go on at.
    fn caller(&self, frame: Frame<'_>) -> Option<(Registers, usize)> {
        let (mut registers, mut code) = (frame.registers.clone(), None);
        for (register, saved) in &self.saved {
            let address = match saved {
                Saved::FromTop(offset) => frame.top.map(|top| top.wrapping_add(*offset as usize)),
                Saved::At(expression) => expression.evaluate(frame).map(Place::number),
                Saved::Lost => None,
            };
            let value = address.and_then(frame.read);
            registers.set(*register, value);
            if *register == self.return_address {
                code = value;
            }
        }
        registers.set(STACK_POINTER?, frame.top);
        Some((registers, code?))
    }
}
