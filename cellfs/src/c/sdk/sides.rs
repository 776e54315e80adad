//! The two sides of a program, compiled for one machine.

use super::dialect::{PPU, SPU};
use super::image::Linked;
use super::memory::{SLOTS_END, Store};
use super::project::{Plan, Unit};
use super::rewrite::HANDLES_SECTION;
use crate::c::front_end::FrontEnd;
use crate::c::loader::Image;
use crate::c::program::{Cost, Program};
use crate::c::variant::Variant;
use crate::{Error, ErrorKind, Machine, Result};
use object::{Object, ObjectSection};
use parking_lot::Mutex;
use std::collections::hash_map::{Entry, HashMap};
use std::ffi::OsString;
use std::sync::Arc;

/// The stack that every SPE is charged for from the start.
pub const DECLARED_STACK: usize = 8192;

/// An SPU program's index, its variant's bits, and its address. The PPE's has no index.
type LinkKey = (Option<usize>, u32, usize);

/// The sources of both sides, and what has been made of them so far.
pub struct Sides {
    pub plan: Plan,
    ppu: Program,
    spus: Vec<Program>,
    linked: Mutex<HashMap<LinkKey, Arc<Linked>>>,
}

/// A program that is ready to run on one machine.
pub struct Build {
    pub sides: Arc<Sides>,
    pub ppu: Arc<Linked>,
    pub local_store: usize,
    pub slot_size: usize,
    variant: Variant,
}

impl Sides {
    pub fn new(plan: Plan, flags: &[OsString], cost: Option<Cost>) -> Result<Self> {
        // Code of the period draws floods of warnings from a 64-bit compiler, so they come only on request.
        let is_warning = |flag: &OsString| matches!(flag.as_encoded_bytes(), [b'-', b'W', _, second, ..] if *second != b',');
        let quiet = (!flags.iter().any(is_warning)).then(|| "-w".into());
        let program = |front_end: &'static FrontEnd, unit: &Unit| {
            Program::from_sources(front_end, &unit.sources, &[&unit.flags, quiet.as_slice(), flags].concat())
        };
        let spus =
            plan.spus.iter().map(|unit| Ok(program(SPU, unit)?.with_cost(cost))).collect::<Result<_>>()?;
        Ok(Self { ppu: program(PPU, &plan.ppu)?, spus, plan, linked: Mutex::default() })
    }

    fn linked(&self, key: LinkKey, link: impl FnOnce() -> Result<Linked>) -> Result<Arc<Linked>> {
        Ok(match self.linked.lock().entry(key) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(Arc::new(link()?)).clone(),
        })
    }

    /// Says which SPU programs there are, to one who has asked for `name`.
    pub fn lack(&self, name: &str) -> String {
        let names: Vec<&str> = self.plan.spus.iter().map(|spu| spu.names[0].as_str()).collect();
        let known =
            if names.is_empty() { String::new() } else { format!(" (there is {})", names.join(", ")) };
        let command = self.plan.command();
        format!(
            "no SPU program is called {name}{known}; name its sources, as in `{command} --spu {name}=FILE.c`"
        )
    }
}

impl Build {
    pub fn new(sides: &Arc<Sides>, machine: &Machine) -> Result<Self> {
        if !cfg!(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64")) {
            let message = "programs for IBM's SDK need 64-bit Linux with glibc, where their addresses can be kept in 32 bits";
            return Err(Error::new(ErrorKind::Config, message));
        }
        let (variant, local_store) =
            (Variant { portable: false, ..Variant::for_machine(machine) }, machine.local_store());
        let image = sides.ppu.image(Variant { checked: variant.checked, ..Variant::PLAIN })?;
        if image.sanitizer.is_some() {
            let message = "AddressSanitizer cannot watch an SDK program, whose heap and stacks are our own; --check finds overruns";
            return Err(Error::new(ErrorKind::Config, message));
        }
        let ppu =
            sides.linked((None, variant.bits(), 0), || Linked::new(image.bytes.to_vec(), &image, PPU))?;
        let mut wanted = Vec::new();
        for name in handles(&image) {
            wanted.push(
                sides
                    .plan
                    .find(&name)
                    .ok_or_else(|| format!("the PPE's code uses a handle, but {}", sides.lack(&name)))?,
            );
        }
        // A folder may hold programs that this one never loads, and that do not build.
        let is_wanted =
            |index: &usize| wanted.is_empty() || wanted.contains(index) || !sides.plan.names_are_guessed;
        let mut span = 0;
        for index in (0..sides.spus.len()).filter(is_wanted) {
            let image = sides.spus[index].image(variant)?;
            must_fit(&image, local_store)?;
            let file = object::File::parse(&*image.bytes).into_iter();
            span = file
                .flat_map(|file| file.sections().map(|it| it.address() + it.size()).max())
                .fold(span, u64::max);
        }
        let slot_size = Store::slot_size(span as usize, local_store);
        if slot_size * (machine.spes() + 1) > SLOTS_END {
            let message = format!(
                "{} local stores of {local_store} bytes do not fit the addresses below 2 GiB that an SDK program gets; \
                 lower --spes or --local-store",
                machine.spes()
            );
            return Err(Error::new(ErrorKind::Config, message));
        }
        Ok(Self { sides: sides.clone(), ppu, local_store, slot_size, variant })
    }

    /// SPU program number `index`, for the slot at `address`.
    pub fn spu_at(&self, index: usize, address: usize) -> Result<Arc<Linked>> {
        let program = &self.sides.spus[index];
        let linked = self.sides.linked((Some(index), self.variant.bits(), address), || {
            let image = program.image(self.variant)?;
            must_fit(&image, self.local_store)?;
            Linked::new(program.link_at(image.variant, address)?, &image, SPU)
        })?;
        match Store::slot_size(linked.end - address, self.local_store) <= self.slot_size {
            true => Ok(linked),
            false => {
                Err(format!("{} is too large to load unannounced; name it with --spu", linked.image.name)
                    .into())
            }
        }
    }
}

/// The names of the `spe_program_handle_t`s that the PPE's code uses.
fn handles(image: &Image) -> Vec<String> {
    let file = object::File::parse(&*image.bytes).ok();
    let names = file.and_then(|file| file.section_by_name(HANDLES_SECTION)?.data().ok()).unwrap_or_default();
    names
        .split(|&byte| byte == 0)
        .filter(|name| !name.is_empty())
        .map(|name| String::from_utf8_lossy(name).into())
        .collect()
}

fn must_fit(image: &Image, local_store: usize) -> Result<()> {
    let (name, size) = (&image.name, image.static_size());
    let message = format!(
        "{name} does not fit the local store of {local_store} bytes: it has {size} of static data, and its stack takes \
         {DECLARED_STACK}; make its arrays smaller, or raise --local-store. A pointer or a `long` has 8 bytes here, and 4 on an SPU"
    );
    (size.saturating_add(DECLARED_STACK) <= local_store)
        .then_some(())
        .ok_or_else(|| Error::new(ErrorKind::Limit, message))
}
