//! The ucontext backend: the C library switches. Each switch also sets the signal mask, a system call.

use super::Entry;
use crate::{stack::Stack, tools::asan, word::Word};
use libc::{c_int, c_uint, c_ulong};
use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::{io, ptr, sync::LazyLock};

/// glibc's `ucontext_t`, which starts like this everywhere. The `libc` crate has it on few targets.
#[repr(C, align(16))]
struct Registers {
    flags: c_ulong,
    /// What runs when the context's function returns.
    link: *mut Registers,
    stack: libc::stack_t,
    rest: [u8; if cfg!(target_arch = "x86_64") { 1024 } else { 8192 }],
}

unsafe extern "C" {
    fn getcontext(registers: *mut Registers) -> c_int;
    fn makecontext(registers: *mut Registers, start: unsafe extern "C" fn(c_uint, c_uint), count: c_int, ...);
    fn swapcontext(save: *mut Registers, load: *const Registers) -> c_int;
}

type Swap = unsafe extern "C" fn(*mut Registers, *const Registers) -> c_int;

/// AddressSanitizer's `swapcontext` prints a warning and wipes the stack's red zones, so it is passed over.
// SAFETY: `Swap` is the function's signature.
static SWAP: LazyLock<Swap> =
    LazyLock::new(|| unsafe { asan::unintercepted(c"swapcontext") }.unwrap_or(swapcontext));

/// A `ucontext_t` points into itself, so these stay at one address on the heap.
pub struct Context(*mut Sides);

struct Sides {
    coroutine: UnsafeCell<MaybeUninit<Registers>>,
    resumer: UnsafeCell<MaybeUninit<Registers>>,
    /// Taken by the side that it is for, so that a coroutine which returns hands over `None`.
    word: Cell<Option<Word>>,
    running: Cell<bool>,
    entry: Entry,
    swap: Swap,
}

impl Context {
    /// # Safety
    /// `stack` is unused, and outlives the context.
    pub unsafe fn new(stack: &Stack, entry: Entry) -> io::Result<Self> {
        let blank = || UnsafeCell::new(MaybeUninit::zeroed());
        let sides = Sides {
            coroutine: blank(),
            resumer: blank(),
            word: Cell::new(None),
            running: Cell::new(false),
            entry,
            swap: *SWAP,
        };
        let context = Self(Box::into_raw(Box::new(sides)));
        let registers = context.sides().coroutine.get().cast::<Registers>();
        // `makecontext` promises to pass only `int`s, so the address travels in two halves.
        let address = context.0.expose_provenance() as u64;
        // SAFETY: `registers` is large enough and never moves. `getcontext` returns only once, because
        // `makecontext` redirects what it saved.
        unsafe {
            if getcontext(registers) != 0 {
                return Err(io::Error::last_os_error());
            }
            (*registers).link = context.sides().resumer.get().cast();
            (*registers).stack.ss_sp = stack.area.bottom.cast();
            (*registers).stack.ss_size = stack.area.len();
            makecontext(registers, first_frame, 2, (address >> 32) as c_uint, address as c_uint);
        }
        Ok(context)
    }

    #[inline]
    fn sides(&self) -> &Sides {
        // SAFETY: the box lives until `drop`.
        unsafe { &*self.0 }
    }
}

/// Calls `start`, and ends backtraces. A debugger cannot read the frame that glibc puts above this one.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[unsafe(naked)]
unsafe extern "C" fn first_frame(high: c_uint, low: c_uint) {
    std::arch::naked_asm!(
        ".cfi_startproc",
        cfg_select! {
            target_arch = "x86_64" => ".cfi_undefined rip; push rax; call {start}; pop rax",
            _ => ".cfi_undefined x30\n stp x29, x30, [sp, #-16]!\n bl {start}\n ldp x29, x30, [sp], #16",
        },
        "ret",
        ".cfi_endproc",
        start = sym start,
    )
}
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
use start as first_frame;

unsafe extern "C" fn start(high: c_uint, low: c_uint) {
    let sides = ptr::with_exposed_provenance::<Sides>((u64::from(high) << 32 | u64::from(low)) as usize);
    // SAFETY: `new` passed this address, and the context outlives the coroutine.
    unsafe { (*sides).entry.run((*sides).word.take().unwrap_or(Word::uninit())) }
}

impl super::Context for Context {
    #[inline]
    unsafe fn resume(&self, word: Option<Word>) -> Option<Word> {
        let sides = self.sides();
        sides.word.set(word);
        sides.running.set(true);
        // SAFETY: the coroutine is not running, so its registers are saved.
        unsafe { (sides.swap)(sides.resumer.get().cast(), sides.coroutine.get().cast()) };
        sides.running.set(false);
        sides.word.take()
    }

    #[inline]
    unsafe fn suspend(&self, word: Word) -> Option<Word> {
        let sides = self.sides();
        sides.word.set(Some(word));
        // SAFETY: the coroutine is running, so its resumer's registers are saved.
        unsafe { (sides.swap)(sides.coroutine.get().cast(), sides.resumer.get().cast()) };
        sides.word.take()
    }

    fn is_running(&self) -> bool {
        self.sides().running.get()
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: it came from `Box::into_raw`, and the coroutine has ended.
        drop(unsafe { Box::from_raw(self.0) });
    }
}
