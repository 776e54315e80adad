//! All that the cores of one run share.
#![allow(unsafe_code)]

use super::context::{Context, Ports};
use super::coverage::Coverage;
use super::flags::Flags;
use super::standstill::Standstill;
use super::turns::Turn;
use crate::c::sdk::memory::{
    HANDLES, MainMemory, REGISTERS, REGISTERS_SIZE, SLOTS_END, Store, WINDOW_SIZE, WINDOWS, Window,
};
use crate::c::sdk::sides::Build;
use crate::{Error, ErrorKind, Result};
use parking_lot::Mutex;
use spe_sim::Region;
use spe_sim::service::{CallSite, Caller};
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

/// Beyond this many loaded copies, one whose program has ended is unloaded without waiting for its context's end.
const KEPT_COPIES: usize = 16;

pub struct Chip {
    pub contexts: Mutex<BTreeMap<usize, Arc<Context>>>,
    pub turns: Vec<Mutex<Turn>>,
    slots: Mutex<Vec<Slot>>,
    /// The contexts whose windows and registers lie at each place.
    windows: Mutex<Vec<Weak<Context>>>,
    registers: Mutex<Vec<Weak<Context>>>,
    pub memory: Arc<MainMemory>,
    pub region: Region,
    pub build: Build,
    pub standstill: Arc<Standstill>,
    pub flags: Flags,
    pub coverage: Mutex<Coverage>,
    handles: AtomicUsize,
    advised: Mutex<HashSet<&'static str>>,
}

#[derive(Clone, Default)]
struct Slot {
    /// The program that it last held, and that copy's stack.
    program: usize,
    stack: Range<usize>,
    claim: Weak<()>,
}

impl Slot {
    fn is_free(&self) -> bool {
        self.claim.strong_count() == 0
    }
}

fn too_many(what: &str) -> Error {
    let message = format!(
        "there are no addresses left for {what}; destroy the contexts that have ended, or have fewer at once"
    );
    Error::new(ErrorKind::Limit, message)
}

impl Chip {
    /// # Safety
    ///
    /// Both sides of the program are native code, and must keep the rules of C.
    pub unsafe fn new(build: Build, spes: usize) -> Result<Self> {
        // SAFETY: passed on to the caller.
        let memory = Arc::new(unsafe { MainMemory::load(build.ppu.clone()) }?);
        let (turns, region) = ((0..spes).map(|_| Mutex::default()).collect(), memory.region());
        let (contexts, slots, windows, registers, standstill, flags, coverage, handles, advised) =
            Default::default();
        Ok(Self {
            contexts,
            turns,
            slots,
            windows,
            registers,
            memory,
            region,
            build,
            standstill,
            flags,
            coverage,
            handles,
            advised,
        })
    }

    /// A number that looks like a pointer, to stand for a context, a thread or the like.
    pub fn new_handle(&self) -> usize {
        HANDLES.start + self.handles.fetch_add(8, Relaxed) % HANDLES.len()
    }

    pub fn advise_once(&self, caller: Caller<'_>, advice: &'static str, site: CallSite) {
        if self.advised.lock().insert(advice) {
            caller.reporter().advise(advice, site);
        }
    }

    /// The context's copy of its program, which is loaded now if need be. `None` if it has no program.
    pub fn store_of(&self, ports: &mut Ports) -> Result<Option<Arc<Store>>> {
        if let (Some(program), None) = (ports.program, &ports.store) {
            let store = self.load(program)?;
            ports.window.iter().try_for_each(|window| window.show(&store))?;
            (ports.store, ports.store_region, ports.has_constructed) = (Some(store), None, false);
        }
        Ok(ports.store.clone())
    }

    fn load(&self, program: usize) -> Result<Arc<Store>> {
        let (slots, size) = (&mut *self.slots.lock(), self.build.slot_size);
        // A slot keeps to one program while it can, so that an address in it has one line.
        let own = slots.iter().position(|slot| slot.program == program && slot.is_free());
        let fresh = Some(slots.len()).filter(|index| (index + 2) * size <= SLOTS_END);
        let index = own
            .or(fresh)
            .or_else(|| slots.iter().position(Slot::is_free))
            .ok_or_else(|| too_many("another loaded program"))?;
        let slot = (index + 1) * size..(index + 2) * size;
        // SAFETY: the caller of `new` answers for the program, and it is linked for this slot.
        let store = Arc::new(unsafe {
            Store::load(self.build.spu_at(program, slot.start)?, slot, self.build.local_store)
        }?);
        slots.resize(slots.len().max(index + 1), Default::default());
        slots[index] = Slot { program, stack: store.stack.clone(), claim: Arc::downgrade(&store.claim) };
        Ok(store)
    }

    pub fn has_many_copies(&self) -> bool {
        self.slots.lock().iter().filter(|slot| !slot.is_free()).count() > KEPT_COPIES
    }

    /// The stack that holds `address`, or whose guard does, with its program's name. It takes no lock that is held.
    pub fn spu_stack_near(&self, address: usize) -> Option<(String, Range<usize>)> {
        let Slot { program, stack, .. } =
            self.slots.try_lock()?.get((address / self.build.slot_size).checked_sub(1)?)?.clone();
        Some((format!("the SPU's program {}", self.build.sides.plan.spus[program].names[0]), stack))
    }

    /// The start of the context's window.
    pub fn window_of(&self, context: &Arc<Context>) -> Result<usize> {
        let index = place(&self.windows, context, WINDOWS.len() / WINDOW_SIZE)
            .ok_or_else(|| too_many("spe_ls_area_get"))?;
        let ports = &mut *context.state.lock();
        if ports.window.is_none() {
            let window = Window::new(WINDOWS.start + index * WINDOW_SIZE)?;
            self.store_of(ports)?.iter().try_for_each(|store| window.show(store))?;
            ports.window = Some(window);
        }
        Ok(ports.window.as_ref().map_or(0, Window::start))
    }

    pub fn registers_of(&self, context: &Arc<Context>) -> Result<usize> {
        let index = place(&self.registers, context, REGISTERS.len() / REGISTERS_SIZE)
            .ok_or_else(|| too_many("spe_ps_area_get"))?;
        Ok(REGISTERS.start + index * REGISTERS_SIZE)
    }

    /// The context whose window holds `address`, and the offset in its store.
    pub fn window_at(&self, address: usize) -> Option<(Arc<Context>, usize)> {
        let context =
            self.windows.lock().get(address.checked_sub(WINDOWS.start)? / WINDOW_SIZE)?.upgrade()?;
        Some((context, address % self.build.slot_size))
    }

    /// The context whose registers hold `address`, and the offset among them.
    pub fn registers_at(&self, address: usize) -> Option<(Arc<Context>, usize)> {
        let context =
            self.registers.lock().get(address.checked_sub(REGISTERS.start)? / REGISTERS_SIZE)?.upgrade()?;
        Some((context, address % REGISTERS_SIZE))
    }
}

/// The context's place in a list of at most `most`, which it takes now if it has none.
fn place(list: &Mutex<Vec<Weak<Context>>>, context: &Arc<Context>, most: usize) -> Option<usize> {
    let list = &mut *list.lock();
    let own = list.iter().position(|other| other.as_ptr() == Arc::as_ptr(context));
    let index = own.or_else(|| list.iter().position(|other| other.strong_count() == 0)).unwrap_or(list.len());
    (index < most).then(|| {
        list.resize(list.len().max(index + 1), Weak::new());
        list[index] = Arc::downgrade(context);
        index
    })
}
