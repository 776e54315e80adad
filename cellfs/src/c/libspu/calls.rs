//! The calls of libspu.h, on the runtime that Rust programs use.

use super::abi::{self, Body, Call, Handler, Spawn};
use super::descriptors::Descriptors;
use super::portable;
use crate::c::host_libc;
use crate::c::loader::Instance;
use crate::c::monitor::{Monitor, Watch};
use crate::c::source::Remark;
use crate::{Error, JoinHandle, Reservation, Result, SpawnOptions, Spe, sync};
use parking_lot::Mutex;
use spe_sim::service::{CallSite, Direction};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Once};

/// What the runtime charges for an SPE's first coroutine.
pub(super) const CORMAIN_STACK: i32 = 8192;

/// What the coroutines of one SPE share. The last to end drops it, which closes the files.
struct Shared {
    monitor: Monitor,
    descriptors: Descriptors,
    /// Whether `--debug` was given, which `spc_chatty` cannot undo.
    debug: bool,
    /// Whether `--portable` has read the whole source, and so has reported the calls that would not link.
    is_surveyed: bool,
    close_warning: Once,
    /// The stacks that the program gave to the coroutines that have not ended, by number.
    stacks: Mutex<BTreeMap<usize, Range<usize>>>,
    stack_warning: Once,
    _static_data: Reservation,
}

struct Coroutine<'a> {
    spe: &'a Spe<'a>,
    shared: &'a Arc<Shared>,
    watch: &'a Watch<'a>,
    /// The coroutines whose argument points into this one's stack, by number.
    borrowers: BTreeMap<usize, JoinHandle<()>>,
    outcome: Result<()>,
}

/// The life of an SPE's first coroutine.
pub(super) fn run_cormain(spe: &Spe<'_>, instance: Arc<Instance>, remarks: Option<&[Remark]>) -> Result<()> {
    let monitor = Monitor::new(instance, spe.caller());
    if spe.files.session.is_portable() {
        portable::report_source(spe.caller(), remarks, monitor.instance().image().variant.portable);
    }
    let shared = Shared {
        _static_data: spe.reserve(monitor.instance().image().static_size())?,
        monitor,
        descriptors: Descriptors::default(),
        debug: spe.files.session.debug.load(Relaxed),
        is_surveyed: remarks.is_some(),
        close_warning: Once::new(),
        stacks: Mutex::default(),
        stack_warning: Once::new(),
    };
    live(spe, &Arc::new(shared), &Body::CORMAIN, CORMAIN_STACK)
}

fn live(spe: &Spe<'_>, shared: &Arc<Shared>, body: &Body, stack_size: i32) -> Result<()> {
    let watch = &Watch::new(&shared.monitor, spe.caller(), stack_size as usize);
    let mut coroutine = Coroutine { spe, shared, watch, borrowers: BTreeMap::new(), outcome: Ok(()) };
    abi::run_coroutine(shared.monitor.instance(), spe, watch, &mut coroutine, body, stack_size);
    for site in abi::misaligned_pointers(shared.monitor.instance()) {
        portable::advise_of_misaligned_pointer(spe.caller(), site);
    }
    let (depth, site) = watch.deepest();
    let was_spawned = shared.stacks.lock().remove(&spe.coroutine()).is_some();
    // Under `--portable` this is a finding already.
    if was_spawned && depth > stack_size as usize && !spe.files.session.is_portable() {
        let advice = format!(
            "a coroutine's frames take more than the {stack_size} bytes that mkcor was given, which on a Cell \
             damages what lies below; give it a larger stack"
        );
        spe.caller().reporter().advise(advice, site);
    }
    coroutine.outcome
}

impl Handler for Coroutine<'_> {
    #[inline]
    fn catch_up(&self, cycles: u64, flops: u64, chatty: bool) {
        let is_believed = !self.shared.monitor.is_counted();
        if cycles > 0 && is_believed {
            self.spe.cycles(cycles);
        }
        if flops > 0 && is_believed {
            self.spe.flops(flops);
        }
        self.spe.files.session.debug.store(chatty || self.shared.debug, Relaxed);
    }

    #[inline]
    fn carry_out(&mut self, call: Call) -> Result<i32> {
        let (caller, session, descriptors) =
            (self.spe.caller(), &self.spe.files.session, &self.shared.descriptors);
        match call {
            Call::Spawn(spawn) => return self.spawn(spawn).map_err(|error| error.context("mkcor")),
            Call::Yield => self.spe.yield_now(),
            Call::End { status } => self.end(status)?,
            Call::Open { path, mode } => {
                return Ok(descriptors.add(session.open(&caller, &path, mode_bits(mode)?)?));
            }
            Call::Create { path, permissions, mode } => {
                return Ok(descriptors.add(session.create(&caller, &path, permissions, mode_bits(mode)?)?));
            }
            Call::Close { descriptor } => descriptors.close(caller, descriptor)?,
            Call::Remove { path } if self.shared.is_surveyed => session.remove_unreported(&caller, &path)?,
            Call::Remove { path } => self.spe.remove(&path)?,
            Call::Seek { descriptor, offset, whence } => descriptors.seek(descriptor, offset, whence)?,
            Call::Read { descriptor, buffer, offset } => {
                let read = descriptors.transfer(
                    caller,
                    "read",
                    descriptor,
                    (offset, buffer.len()),
                    |file, offset| {
                        buffer.guard(self.watch, Direction::Get, |buffer| file.read(caller, buffer, offset))
                    },
                );
                return Ok(read? as i32);
            }
            Call::Write { descriptor, buffer, offset } => {
                let count = buffer.len();
                descriptors.transfer(caller, "write", descriptor, (offset, count), |file, offset| {
                    buffer
                        .guard(self.watch, Direction::Put, |buffer| file.write(caller, buffer, offset))
                        .map(|()| count)
                })?;
                return Ok(count as i32);
            }
            Call::Log(text, flaws) => {
                portable::report_format(caller, &flaws);
                // What `printf` printed earlier comes out earlier.
                host_libc::flush_stdout();
                self.spe.library.stdout.write(caller, &*text, 0)?;
                return Ok(text.len() as i32);
            }
            Call::WarnOfStack { label, coroutine, used, size } => {
                let what = format!("checkstack({label:?}): the stack is nearly full, or worse");
                self.warn(coroutine, &format!("{what}: its C functions have used {used} of {size} bytes"));
            }
            Call::LibcClose { descriptor } => return Ok(self.libc_close(descriptor)),
            Call::SyncNote { note, kind, text, size } => {
                if let Err(error) = sync::notes::take(self.spe, note, &kind, &text, size) {
                    self.fail(error);
                    return Ok(-1);
                }
            }
        }
        Ok(0)
    }
}

impl Coroutine<'_> {
    fn spawn(
        &mut self,
        Spawn { body, stack, stack_size, stack_is_local, argument_is_local }: Spawn,
    ) -> Result<i32> {
        if stack == 0 {
            return Err("the stack is a null pointer; give each coroutine an array".into());
        }
        if !stack.is_multiple_of(16) {
            return Err("the stack is misaligned; declare it with __attribute__((aligned(16)))".into());
        }
        if stack_size <= 0 || stack_size % 16 != 0 {
            return Err(
                format!("the stack size is {stack_size}; it must be a positive multiple of 16").into()
            );
        }
        let mut options = SpawnOptions::new().stack_size(stack_size as usize);
        let mut from_heap = 0;
        if stack_is_local || self.shared.monitor.instance().holds(stack) {
            options = options.stack_reserved();
        } else {
            from_heap = stack_size as usize;
            self.watch.charge_apart(from_heap);
        }
        if argument_is_local {
            self.watch.lend(body.argument());
        }
        let shared = self.shared.clone();
        let child = self.spe.spawn_with(options, move |spe| {
            let outcome = live(spe, &shared, &body, stack_size);
            shared.monitor.return_to_heap(from_heap);
            outcome
        });
        let child = child.inspect_err(|_| self.shared.monitor.return_to_heap(from_heap))?;
        let number = child.id();
        self.note_stack(number, stack..stack.saturating_add(stack_size as usize));
        if argument_is_local {
            self.borrowers.insert(number, child);
        }
        Ok(number as i32)
    }

    /// Here each coroutine has a stack of its own, whatever it was given, so only a Cell would show this fault.
    fn note_stack(&self, number: usize, stack: Range<usize>) {
        let stacks = &mut *self.shared.stacks.lock();
        if let Some((other, _)) =
            stacks.iter().find(|(_, other)| other.start < stack.end && stack.start < other.end)
        {
            let what = format!(
                "its stack overlaps that of coroutine {other}, which would crash a Cell; give each its own"
            );
            self.shared.stack_warning.call_once(|| self.warn(number as i32, &what));
        }
        stacks.insert(number, stack);
    }

    /// On a Cell an ended coroutine's stack stays as it is. Here it is freed, so it must outlast its users.
    fn end(&mut self, status: i32) -> Result<()> {
        if status != 0 {
            self.fail(format!("the program called exit({status})").into());
            return Ok(());
        }
        std::mem::take(&mut self.borrowers).into_values().try_for_each(|child| child.join(self.spe))
    }

    /// Has the coroutine end with `error`, unless it has failed already. The call in progress gives the line.
    fn fail(&mut self, error: Error) {
        if self.outcome.is_ok() {
            self.outcome = self.spe.caller().enter(CallSite::default()).leave(Err(error));
        }
    }

    /// As on a Cell, libc's `close` does nothing to a CellFS file.
    fn libc_close(&self, descriptor: i32) -> i32 {
        if !self.shared.descriptors.is_open(descriptor) {
            return if host_libc::close_if_the_programs(descriptor) { 0 } else { -1 };
        }
        self.shared.close_warning.call_once(|| {
            let what =
                format!("close({descriptor}) is libc's, and leaves the CellFS file open; use spc_close");
            self.warn(self.spe.coroutine() as i32, &what);
        });
        0
    }

    fn warn(&self, coroutine: i32, what: &str) {
        let line = format!("warning: SPE {}, coroutine {coroutine}: {what}\n", self.spe.id());
        // If standard error is gone there is nobody to warn.
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

fn mode_bits(mode: i32) -> Result<u8> {
    let unknown =
        || format!("the mode {mode:#x} is unknown; use Oread, Owrite or Ordwr, with Otrunc and the like");
    Ok(u8::try_from(mode).ok().filter(|mode| mode & 0x08 == 0).ok_or_else(unknown)?)
}
