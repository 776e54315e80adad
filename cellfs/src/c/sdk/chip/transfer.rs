//! A transfer between a context's store and an address: the Cell's rules for it, what lies there, and its landing.

use super::actor::Actor;
use super::context::{Context, Register};
use super::flags::LARGEST_FLAG;
use super::shared::Chip;
use super::standstill::OnItsWay;
use crate::c::sdk::abi::{Answer, broken};
use crate::c::sdk::memory::{MAIN, SLOTS_END, Store};
use crate::{Error, ErrorKind, Result};
use spe_sim::service::{Access, CallSite, Command, CommandBuffer, Fault, Stamp};
use spe_sim::{FindingKind, Region, Tag};
use std::ops::Range;
use std::sync::Arc;

const MAX_TRANSFER: usize = 16 << 10;

/// Why the MFC would refuse to move `size` bytes between these addresses, if it would.
pub fn check_rules(local: usize, address: usize, size: usize) -> Result<(), String> {
    let alignment = match size {
        0 => return Ok(()),
        1 | 2 | 4 | 8 => size,
        _ if size > MAX_TRANSFER => {
            return Err(format!(
                "a transfer moves at most {MAX_TRANSFER} bytes, not {size}; split it, or use a list"
            ));
        }
        _ if size.is_multiple_of(16) => 16,
        _ => {
            return Err(format!(
                "a transfer moves 1, 2, 4 or 8 bytes or a multiple of 16, not {size}; pad the data"
            ));
        }
    };
    let cure = "give it __attribute__((aligned(16))), or take it from malloc_align";
    for (end, address) in [("main memory", address), ("the local store", local)] {
        if !address.is_multiple_of(alignment) {
            let low = address % 16;
            return Err(format!(
                "a transfer of {size} bytes must be aligned to {alignment}, but the address in {end} ends in {low:#x}; {cure}"
            ));
        }
    }
    match (address % 16, local % 16) {
        (far, near) if far != near => Err(format!(
            "both addresses of a transfer must share their low four bits, but that in main memory ends in {far:#x} and that \
             in the local store in {near:#x}; align both to 16"
        )),
        _ => Ok(()),
    }
}

/// Addresses in the local store, and the effective address that goes with their start.
pub type Piece = (Range<usize>, usize);

pub struct Transfer<'a> {
    pub context: &'a Arc<Context>,
    pub store: &'a Arc<Store>,
    pub is_get: bool,
    /// A get that looks at a flag, and expects others to change it.
    pub is_poll: bool,
    pub tag: Tag,
    pub site: CallSite,
}

/// What lies at an effective address.
#[derive(Clone)]
enum Target {
    Memory,
    Store(Arc<Context>),
    Register(Arc<Context>, Register),
}

impl Transfer<'_> {
    /// Issues `pieces`, which rise in the local store, as one command for each region that they reach.
    pub fn issue(&self, actor: &Actor<'_>, pieces: &[Piece]) -> Answer<()> {
        let (mut rest, chip) = (pieces, actor.chip);
        while let [first, ..] = rest {
            let in_memory = rest.iter().take_while(|(_, address)| MAIN.contains(address)).count();
            let (batch, later) = rest.split_at(in_memory.max(1));
            let span = first.0.start..batch[batch.len() - 1].0.end;
            if !self.store.allows(&span, self.is_get) {
                return broken(self.not_in_store(&span));
            }
            let own = |(local, _): &Piece| local.start - span.start..local.end - span.start;
            if let [single] = batch {
                let (target, region, offset) = self.resolve(chip, single)?;
                let size = self.size_in_memory(actor, single);
                self.submit(
                    actor,
                    target,
                    region.as_ref().unwrap_or(&chip.region),
                    &span,
                    &[(0..size, offset as u64)],
                )?;
            } else {
                batch.iter().try_for_each(|piece| {
                    self.resolve(chip, piece).map(|_| _ = self.size_in_memory(actor, piece))
                })?;
                let placed: Vec<_> = batch.iter().map(|piece| (own(piece), piece.1 as u64)).collect();
                self.submit(actor, Target::Memory, &chip.region, &span, &placed)?;
            }
            rest = later;
        }
        Ok(())
    }

    pub fn verb(&self) -> &'static str {
        if self.is_get { "get" } else { "put" }
    }

    fn not_in_store(&self, span: &Range<usize>) -> String {
        let why = match span.start {
            0 => "it is a null pointer, as from a malloc that found no room",
            start if MAIN.contains(&start) => "it is in main memory; the local address comes first",
            _ if self.store.allows(span, false) => "it is a constant",
            _ => "they are not all in this SPE's local store",
        };
        format!(
            "{}: cannot use the {} bytes at the local address {:#x}: {why}",
            self.verb(),
            span.len(),
            span.start
        )
    }

    /// What lies at the piece's address, its region unless that is main memory, and the offset there.
    fn resolve(&self, chip: &Chip, (local, address): &Piece) -> Answer<(Target, Option<Region>, usize)> {
        let (size, address) = (local.len(), *address);
        let bytes = address..address.saturating_add(size);
        if chip.memory.allows(&bytes, !self.is_get) {
            return Ok((Target::Memory, None, address));
        } else if let Some((context, offset)) = chip.window_at(address) {
            let mut ports = context.state.lock();
            let Some(store) = chip.store_of(&mut ports)? else {
                return broken(format!("{} has no program yet", context.name));
            };
            if ports.store_region.is_none() {
                ports.store_region =
                    Some(store.region(ports.spe, &format!("the local store of {}", context.name))?);
            }
            return Ok((Target::Store(context.clone()), ports.store_region.clone(), offset));
        } else if let Some((context, offset)) = chip.registers_at(address) {
            // A signal may go as the whole quadword that holds its register.
            let register = Register::at(offset + size.saturating_sub(4))
                .filter(|_| matches!(size, 4 | 16) && !self.is_get);
            let Some(register @ (Register::Inbound | Register::Signal(_))) = register else {
                let rule = "a transfer reaches only SPU_Sig_Notify_1, SPU_Sig_Notify_2 and SPU_In_Mbox, with a put of 4 bytes";
                return broken(format!("{rule}; each is 12 bytes into its area"));
            };
            let mut ports = context.state.lock();
            let (spe, name) = (ports.spe, format!("the registers of {}", context.name));
            let sink = || Region::in_local_store(spe, &name, Sink);
            let region = ports.register_region.get_or_insert_with(sink).clone();
            return Ok((Target::Register(context.clone(), register), Some(region), offset));
        }
        let why = match address {
            _ if chip.memory.allows(&bytes, false) => "is a constant or a read-only mapping",
            _ if chip.memory.allows(&(address..address + 1), false) => "is the program's, but the end is not",
            ..0x10000 => {
                "is null or nearly so. Perhaps it comes from a structure whose get was not waited for. Or it is the high half \
                 of an address: a pointer has 8 bytes here, with the low half first, so take that with a cast or mfc_ea2l"
            }
            0x10000..SLOTS_END => "is in a local store; add what spe_ls_area_get gives for that context",
            _ if address as u64 > u64::from(u32::MAX) => {
                "is not the program's, whose addresses all fit 32 bits. If it was put together from two halves, this host \
                 keeps the low half first; if it is libc's own memory, copy the data to a block from malloc"
            }
            _ => {
                "is not the program's; it must be in a variable, a stack or a block from malloc of the PPE's"
            }
        };
        broken(format!("{} of {size} bytes: the address {address:#x} {why}", self.verb()))
    }

    /// Under `--check`, reports a piece that passes the end of its array, and gives the size to move.
    fn size_in_memory(&self, actor: &Actor<'_>, (local, address): &Piece) -> usize {
        let (size, memory) = (local.len(), &actor.chip.memory);
        let is_known = actor.caller.is_checked() && MAIN.contains(address);
        let Some(holder) = is_known.then(|| memory.holder_of(*address)).flatten() else { return size };
        let room = holder.bytes.end - address;
        if size > room && !(self.is_get && size == room.next_multiple_of(16)) {
            let (who, name, offset) =
                (actor.caller.party(), memory.name_of(&holder), address - holder.bytes.start);
            let way = if self.is_get { "reads" } else { "writes" };
            let problem = format!(
                "{who} {way} {size} bytes at offset {offset} of {name}, which has {}",
                holder.bytes.len()
            );
            let cure = "transfer no more than there is room for, or make the array larger";
            actor.caller.reporter().report(Fault::new(FindingKind::Overrun, problem, cure).by(who));
        }
        actor.chip.coverage.lock().add_transfer(holder, *address..address + size, !self.is_get, self.site);
        // What rounds a get up to 16 bytes is another variable's, and no concern of the program's.
        if self.is_get && size == room.next_multiple_of(16) { room } else { size }
    }

    fn submit(
        &self,
        actor: &Actor<'_>,
        target: Target,
        region: &Region,
        span: &Range<usize>,
        pieces: &[(Range<usize>, u64)],
    ) -> Answer<()> {
        let (caller, start) = (actor.caller, pieces[0].1 as usize);
        let is_small = pieces.len() == 1 && span.len() <= LARGEST_FLAG;
        let access = match target {
            Target::Register(..) => Access::AtomicWrite,
            _ if self.is_get => {
                if self.is_poll {
                    Access::AtomicRead
                } else {
                    Access::Read
                }
            }
            _ => {
                if is_small {
                    Access::FlagWrite
                } else {
                    Access::Write
                }
            }
        };
        if let Target::Store(_) = target {
            caller.reporter().not_checked(
                "an SPE's own loads and stores against other cores' transfers to its local store",
            );
        }
        let flag = (is_small && caller.is_checked())
            .then(|| (actor.chip.clone(), self.context.clone(), start..start + span.len()));
        let on_its_way =
            if caller.model().is_some() { actor.chip.standstill.expect() } else { OnItsWay::never() };
        let buffer = Buffer {
            store: self.store.clone(),
            span: span.clone(),
            is_get: self.is_get,
            target,
            flag,
            on_its_way,
        };
        Ok(caller.issue(&Command::new(access, region, self.tag, pieces), buffer)?)
    }
}

struct Buffer {
    store: Arc<Store>,
    span: Range<usize>,
    is_get: bool,
    target: Target,
    /// For a transfer that can give order: the chip, the context that issued it, and the bytes at the far end.
    flag: Option<(Arc<Chip>, Arc<Context>, Range<usize>)>,
    on_its_way: OnItsWay,
}

impl CommandBuffer for Buffer {
    #[inline]
    fn with_bytes(&self, copy: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let refusal = || Err(Error::new(ErrorKind::Rule, "the buffer is not in the local store"));
        self.store.with_bytes(&self.span, self.is_get, copy).unwrap_or_else(refusal)
    }

    fn landed(&self, stamp: &Stamp) -> Vec<(usize, usize)> {
        let _arrival = scopeguard::guard((), |()| self.on_its_way.arrive());
        match (&self.target, &self.flag, self.is_get) {
            (Target::Register(context, register), ..) => {
                let word = self.span.end - 4..self.span.end;
                let bits = self
                    .store
                    .with_bytes(&word, false, |bytes| bytemuck::pod_read_unaligned(bytes))
                    .unwrap_or(0);
                let ports = &mut *context.state.lock();
                context.write_register(ports, *register, (bits, stamp.clone()));
                return ports.waiters.rouse();
            }
            (Target::Memory, Some((chip, _, bytes)), false) => chip.flags.set(bytes.clone(), stamp),
            (Target::Memory, Some((chip, own, bytes)), true) => {
                own.state.lock().arrived.merge(&chip.flags.stamp_of(bytes))
            }
            (Target::Store(other), Some(_), false) => other.state.lock().arrived.merge(stamp),
            (Target::Store(other), Some((_, own, _)), true) => {
                let finished = other.state.lock().finished.clone();
                own.state.lock().arrived.merge(&finished);
            }
            (_, None, _) => {}
        }
        Vec::new()
    }
}

/// What a put to a register writes to. The register takes the word as the put lands.
struct Sink;

impl spe_sim::Storage for Sink {
    fn size(&self) -> std::io::Result<u64> {
        Ok(0)
    }

    fn resize(&self, _: u64) -> std::io::Result<()> {
        Ok(())
    }

    fn read_at(&self, _: &mut [u8], _: u64) -> std::io::Result<usize> {
        Ok(0)
    }

    fn write_at(&self, _: &[u8], _: u64) -> std::io::Result<()> {
        Ok(())
    }
}
