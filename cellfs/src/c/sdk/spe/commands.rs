//! The MFC's commands, as an SPU's program issues them.

use super::habits::Habits;
use super::seat::Seat;
use super::widths::Widths;
use crate::c::sdk::abi::{Answer, broken};
use crate::c::sdk::chip::{LARGEST_FLAG, Piece, Transfer, check_rules};
use crate::c::sdk::memory::MAIN;
use spe_sim::Tag;
use spe_sim::service::{CallSite, Direction};

const BARRIER: u32 = 0x01;
const FENCE: u32 = 0x02;
const LIST: u32 = 0x04;
const LINE: usize = 128;
const MAX_LIST: usize = 2048;

/// The rest of a list that has stopped at an element with its `notify` bit set.
#[derive(Clone)]
struct List {
    site: CallSite,
    is_get: bool,
    /// Where its next element's bytes go, and where that element and the end of the list are.
    local: usize,
    elements: std::ops::Range<usize>,
}

pub struct Commands<'a> {
    seat: &'a Seat<'a>,
    widths: Widths<'a>,
    pub habits: Habits,
    stalled: [Option<List>; 32],
    /// The tags whose lists have stalled since the program last asked.
    pub newly_stalled: u32,
    pub atomic_status: Option<u32>,
    /// The reserved line's address and bytes, and how often the context had given up its SPE by then.
    reservation: Option<(usize, [u8; LINE], u32)>,
    /// The address of the latest small get.
    last_look: usize,
}

/// The address that `address` stands for.
fn effective_address(address: usize) -> usize {
    match ((address as u64 >> 32) as usize, address as u32 as usize) {
        // An address that went through an `int`.
        (0xffff_ffff, low) => low,
        // Halves in a Cell's order, perhaps with an offset added since. No real address has a high half.
        (high, offset) if MAIN.contains(&high) && offset < MAIN.start => high + offset,
        _ => address,
    }
}

/// The size, the address and the `notify` bit of a list's element.
///
/// Programs declare the first word as bit-fields, which a little-endian compiler lays out from the other end,
/// or set it whole. Some build the element as one 64-bit number.
fn decode_element([first, second]: [u32; 2]) -> (usize, usize, bool) {
    const NOTIFY: u32 = 1 << 31;
    let (word, address) =
        if second & !NOTIFY <= 1 << 14 && second != 0 { (second, first) } else { (first, second) };
    match word >> 16 & 0x7fff {
        size if size != 0 && cfg!(target_endian = "little") => {
            (size as usize, address as usize, word & 1 != 0)
        }
        _ => ((word & 0xffff) as usize, address as usize, word & NOTIFY != 0),
    }
}

impl<'a> Commands<'a> {
    pub fn new(seat: &'a Seat<'a>) -> Self {
        let widths = Widths::new(seat.store, &seat.actor.chip.build);
        let (habits, stalled, newly_stalled, atomic_status, reservation, last_look) = Default::default();
        Self { seat, widths, habits, stalled, newly_stalled, atomic_status, reservation, last_look }
    }

    /// `hint` is the room that the compiler knew `local` to have.
    #[expect(clippy::too_many_arguments, reason = "a command has these parts")]
    #[inline]
    pub fn issue(
        &mut self,
        site: CallSite,
        local: usize,
        address: usize,
        size: u32,
        tag: u32,
        command: u32,
        hint: usize,
    ) -> Answer<()> {
        if tag > 31 {
            let cause = if tag == u32::MAX {
                "mfc_tag_reserve had none left"
            } else {
                "a mask has the bit 1 << tag, but a command takes the number"
            };
            return broken(format!("tags are 0 to 31, not {tag}; {cause}"));
        }
        let (address, size, opcode) = (effective_address(address), size as usize, command & 0xffff);
        let order = match opcode & (BARRIER | FENCE) {
            0 => Tag::from(tag as u8),
            FENCE => Tag::fence(tag as u8),
            _ => Tag::barrier(tag as u8),
        };
        let is_get = opcode & 0xf0 == 0x40;
        match opcode {
            0x20..=0x26 | 0x30..=0x36 | 0x40..=0x46 if opcode & LIST != 0 => {
                let list = address as u32 as usize;
                if !size.is_multiple_of(8) || size > 8 * MAX_LIST {
                    return broken(format!(
                        "a list's size is in bytes, 8 for each of up to {MAX_LIST} elements, not {size}"
                    ));
                }
                self.issue_list(List { site, is_get, local, elements: list..list + size }, tag, order)
            }
            0x20..=0x22 | 0x30..=0x32 | 0x40..=0x42 | 0xa0..=0xa2 => {
                if opcode & (BARRIER | FENCE) != 0 && size <= LARGEST_FLAG {
                    self.habits.note_fence(tag);
                }
                let is_signal = opcode >= 0xa0;
                self.issue_single(
                    Transfer { site, is_get, ..self.transfer(order) },
                    (local, hint),
                    address,
                    size,
                    (tag, is_signal),
                )
            }
            0xd0 | 0xb4 | 0xb0 | 0xb8 => self.issue_atomic(opcode, local, address),
            // These order all commands, whatever their tags.
            0xc0 | 0xc8 | 0xcc => Ok(self
                .seat
                .actor
                .caller
                .mfc()
                .wait_all(u32::MAX)
                .map(|()| self.habits.note_complete(u32::MAX))?),
            // These are hints to the PPE's cache.
            0x80 | 0x81 | 0x8d | 0x8f => Ok(()),
            _ => broken(format!("the emulator has no MFC command {opcode:#x}")),
        }
    }

    fn transfer(&self, tag: Tag) -> Transfer<'a> {
        Transfer {
            context: self.seat.context,
            store: self.seat.store,
            is_get: false,
            is_poll: false,
            tag,
            site: CallSite::default(),
        }
    }

    #[inline]
    fn issue_single(
        &mut self,
        mut transfer: Transfer<'_>,
        (local, hint): (usize, usize),
        address: usize,
        size: usize,
        (tag, is_signal): (u32, bool),
    ) -> Answer<()> {
        let (caller, is_get) = (self.seat.actor.caller, transfer.is_get);
        let end = self.widths.local_end(local, size, hint);
        let mut size = self
            .widths
            .size_to_move(&end, address, size)
            .or_else(|problem| broken(format!("{}: {problem}", transfer.verb())))?;
        let is_repeat =
            is_get && size <= LARGEST_FLAG && std::mem::replace(&mut self.last_look, address) == address;
        transfer.is_poll = is_repeat
            || is_get && size <= LARGEST_FLAG && caller.is_checked() && self.widths.may_be_volatile(&end);
        if is_repeat {
            self.seat.offer()?;
        } else if !is_signal {
            self.habits.note_transfer(caller, transfer.site, is_get, local, size, tag);
        }
        // On an SPU a variable has the rest of its last quadword too. Here that is another's, and is left alone.
        let room = end.room.unwrap_or(usize::MAX);
        if size > room && size == room.next_multiple_of(16) {
            size = room;
        }
        let fitting =
            self.seat.watch.check_transfer(if is_get { Direction::Get } else { Direction::Put }, local, size);
        if size > room && is_get {
            let advice = "a get passes the end of its variable, which damages what follows on a Cell; here it is cut short";
            (!caller.is_checked()).then(|| caller.reporter().advise(advice, transfer.site));
        }
        match if is_get { fitting.min(room) } else { size } {
            0 => Ok(()),
            size => transfer.issue(self.seat.actor, &[(local..local + size, address)]),
        }
    }

    fn issue_list(&mut self, mut list: List, tag: u32, order: Tag) -> Answer<()> {
        let transfer = Transfer { site: list.site, is_get: list.is_get, ..self.transfer(order) };
        let (mut pieces, mut stalls): (Vec<Piece>, _) = (Vec::new(), false);
        let (first, skew) = (
            list.local,
            list.local.wrapping_sub(self.widths.local_end(list.local, 0, usize::MAX).as_on_an_spu),
        );
        while !list.elements.is_empty() && !stalls {
            let mut words = [0u32; 2];
            self.seat.load(list.elements.start, bytemuck::cast_slice_mut(&mut words))?;
            let (size, address, notifies) = decode_element(words);
            // Each element takes whole quadwords, and a small one lies in its quadword as it does in memory.
            let local = list.local.saturating_add(if size < 16 { address % 16 } else { 0 });
            if let Err(problem) = check_rules(local.wrapping_sub(skew), address, size) {
                return broken(format!(
                    "{} of a list's element {}: {problem}",
                    transfer.verb(),
                    pieces.len()
                ));
            }
            pieces.extend((size > 0).then(|| (local..local.saturating_add(size), address)));
            (list.local, list.elements.start, stalls) =
                (list.local.saturating_add(size.next_multiple_of(16)), list.elements.start + 8, notifies);
        }
        let size = pieces.last().map_or(0, |(local, _)| local.end - first);
        let direction = if list.is_get { Direction::Get } else { Direction::Put };
        let fitting = self.seat.watch.check_transfer(direction, first, size);
        pieces.retain(|(local, _)| !list.is_get || local.end - first <= fitting);
        transfer.issue(self.seat.actor, &pieces)?;
        if stalls {
            self.stalled[tag as usize] = Some(list);
            self.newly_stalled |= 1 << tag;
        }
        Ok(())
    }

    /// The tags whose lists wait to be acknowledged.
    #[inline]
    pub fn stalled_among(&self, mask: u32) -> u32 {
        let tags = std::iter::successors(Some(mask), |rest| Some(rest & rest.wrapping_sub(1)))
            .take_while(|&rest| rest != 0);
        tags.map(u32::trailing_zeros)
            .filter(|&tag| self.stalled[tag as usize].is_some())
            .fold(0, |all, tag| all | 1 << tag)
    }

    pub fn resume_list(&mut self, tag: u32) -> Answer<()> {
        self.stalled[tag as usize % 32]
            .take()
            .map_or(Ok(()), |list| self.issue_list(list, tag % 32, Tag::fence(tag as u8 % 32)))
    }

    fn issue_atomic(&mut self, opcode: u32, local: usize, address: usize) -> Answer<()> {
        let (seat, mut line) = (self.seat, [0; LINE]);
        let (caller, chip) = (seat.actor.caller, seat.actor.chip);
        if !(local | address).is_multiple_of(LINE) {
            let end = if address.is_multiple_of(LINE) { "the local store" } else { "main memory" };
            return broken(format!(
                "an atomic command moves a line that is aligned to {LINE} bytes, and the address in {end} is not"
            ));
        } else if !chip.memory.allows(&(address..address.saturating_add(LINE)), opcode != 0xd0) {
            return broken(format!(
                "the address {address:#x} of an atomic line is not in the program's main memory"
            ));
        }
        let (mfc, offset, bytes) = (caller.mfc(), address as u64, address..address + LINE);
        let reserved = self.reservation.take().filter(|&(_, _, absences)| absences == seat.absences.get());
        let has_stored = if opcode == 0xd0 {
            if reserved.is_some() {
                seat.offer().and_then(|()| seat.actor.poll())?;
            }
            line = mfc.reserve_line(&chip.region, offset)?;
            caller.is_checked().then(|| caller.acquire(&chip.flags.stamp_of(&bytes)));
            seat.store_bytes(local, &line)?;
            self.reservation = Some((address, line, seat.absences.get()));
            false
        } else if opcode == 0xb4 {
            seat.load(local, &mut line)?;
            reserved.is_some() && mfc.store_line(&chip.region, offset, &line)?
        } else {
            seat.load(local, &mut line)?;
            (opcode == 0xb8).then(|| mfc.wait_all(u32::MAX)).transpose()?;
            while !mfc
                .reserve_line(&chip.region, offset)
                .and_then(|_| mfc.store_line(&chip.region, offset, &line))?
            {}
            true
        };
        if has_stored {
            chip.standstill.note_change();
            caller.is_checked().then(|| chip.flags.set(bytes, &caller.release()));
        }
        self.atomic_status = match opcode {
            0xd0 => Some(4),
            0xb4 => Some((!has_stored).into()),
            0xb0 => Some(2),
            _ => self.atomic_status,
        };
        Ok(())
    }

    /// Whether somebody has changed the line that it has reserved.
    pub fn has_lost_reservation(&self) -> bool {
        self.reservation.is_some_and(|(address, line, _)| {
            self.seat.actor.chip.memory.read::<[u8; LINE]>(address).is_ok_and(|now| now != line)
        })
    }

    /// The program has ended.
    pub fn finish(&self) {
        if let Some(site) = self.habits.unawaited_put() {
            let advice = "the program ends without waiting for this put. It is finished here, but on a Cell the PPE may look \
                          before it has landed; wait for its tag";
            self.seat.actor.caller.reporter().advise(advice, site);
        }
    }
}

#[cfg(all(test, target_endian = "little"))]
mod tests {
    #[test]
    fn a_list_element_may_be_written_in_three_ways() {
        for words in
            [[256 << 16 | 1, 0x1000_0000], [1 << 31 | 256, 0x1000_0000], [0x1000_0000, 1 << 31 | 256]]
        {
            assert_eq!(super::decode_element(words), (256, 0x1000_0000, true));
        }
    }
}
