//! What the coroutines of one SPE share.

use super::abi::Link;
use super::heap::Heap;
use super::meter::Meter;
use super::overrun::Holder;
use super::stacks::Stacks;
use crate::c::debug::Variable;
use crate::c::loader::Instance;
use crate::c::tools;
use parking_lot::Mutex;
use spe_sim::service::{Caller, Reporter};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Once};

/// Watches one SPE's copy of a program, for one run.
pub struct Monitor {
    pub(super) link: Link,
    pub(super) meter: Option<Meter>,
    /// The program's own sum of its heap, when the run was last told of it.
    pub(super) heap_told: AtomicUsize,
    /// The bytes of the heap that the run counts already, as coroutines' stacks.
    pub(super) heap_charged: AtomicUsize,
    pub(super) heap: Mutex<Heap>,
    pub(super) stacks: Mutex<Stacks>,
    pub(super) first_call: Once,
}

impl Monitor {
    /// `caller` is a coroutine of the SPE, which has not yet done anything else.
    pub fn new(instance: Arc<Instance>, caller: Caller<'_>) -> Self {
        instance.introduce(caller);
        let meter = Meter::start(&instance, caller);
        let link = Link::new(instance);
        // Asking the size of a freed block would hide a double `free` from such a tool.
        link.ignores_heap.set(tools::is_memory_checked().into());
        if caller.is_checked() {
            say_what_is_checked(&link, caller.reporter());
        }
        let (heap_told, heap_charged, heap, stacks) = Default::default();
        Self { link, meter, heap_told, heap_charged, heap, stacks, first_call: Once::new() }
    }

    pub fn instance(&self) -> &Instance {
        &self.link.instance
    }

    /// Whether the watches charge for what the program executes. What it declares must then be ignored.
    pub fn is_counted(&self) -> bool {
        self.meter.is_some()
    }

    /// Undoes `Watch::charge_apart`.
    pub fn return_to_heap(&self, bytes: usize) {
        self.heap_charged.fetch_sub(bytes, Relaxed);
    }

    /// What the run should count of the heap, where `sum` is the program's own count.
    pub(super) fn heap_size(&self, sum: usize) -> usize {
        (sum + self.heap.lock().size()).saturating_sub(self.heap_charged.load(Relaxed))
    }

    pub(super) fn holder_of(&self, address: usize) -> Option<Holder> {
        let instance = self.instance();
        let bias = instance.bias();
        if let Some(Variable { name, bytes }) = instance.image().debug().static_at(address.wrapping_sub(bias))
        {
            let bytes = bytes.start.wrapping_add(bias)..bytes.end.wrapping_add(bias);
            return Some(Holder::Variable(Variable { name: name.clone(), bytes }));
        }
        let block = self.heap.lock().at(address).cloned().map(Holder::Block);
        block.or_else(|| self.stacks.lock().variable_at(instance, address).map(Holder::Variable))
    }
}

fn say_what_is_checked(link: &Link, reporter: Reporter<'_>) {
    let image = link.instance.image();
    let unseen = "C's own loads and stack frames, or overruns of local arrays";
    if !link.is_connected() {
        reporter.not_checked(&format!("the heap, {unseen}, because an earlier release built the program"));
    } else if image.sanitizer.is_some() {
        reporter.not_checked(&format!("static data, {unseen}, because the sanitizer is on"));
    } else if !image.variant.checked {
        let why = "`cellfs build` did not make the program, or its compiler lacks -fsanitize=thread";
        reporter.not_checked(&format!("{unseen}, because {why}"));
    }
    match image.debug().knows_statics() {
        true => reporter.checked("overrun"),
        false => reporter.not_checked("overruns of variables, because the program has no table of symbols"),
    }
}
