//! The signal handler. It takes no lock and allocates nothing, though the user's explanation may.

use super::details::{Crash, OtherStack};
use crate::stack::slab;
use libc::{c_int, c_void, siginfo_t};
use std::fmt::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, Ordering};
use std::sync::{Once, OnceLock};
use std::{mem, ptr};

/// The first two are those that touching a guard raises.
const SIGNALS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "SIGSEGV (invalid memory access)"),
    (libc::SIGBUS, "SIGBUS (bus error)"),
    (libc::SIGFPE, "SIGFPE (arithmetic error, such as a division by zero)"),
    (libc::SIGILL, "SIGILL (illegal instruction)"),
    (libc::SIGTRAP, "SIGTRAP (trap instruction)"),
    (libc::SIGABRT, "SIGABRT (abort)"),
];

/// How long the explanation of a crash may take.
const EXPLAIN_SECONDS: u32 = 5;

static PREVIOUS: [OnceLock<libc::sigaction>; SIGNALS.len()] = [const { OnceLock::new() }; SIGNALS.len()];
/// An [`Explain`], or null.
static EXPLAIN: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());
/// A [`Find`], or null.
static FIND: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());
static REPORT_ALL: AtomicBool = AtomicBool::new(false);
static EXIT_STATUS: AtomicI32 = AtomicI32::new(0);

type Explain = fn(&Crash<'_>, &mut dyn Write);

type Find = fn(usize) -> Option<OtherStack>;

pub fn find_other_stacks_with(find: Find) {
    FIND.store(find as *mut (), Ordering::SeqCst);
}

pub fn explain_with(explain: Explain) {
    EXPLAIN.store(explain as *mut (), Ordering::SeqCst);
}

pub fn report_overflows() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| (0..2).for_each(install));
}

pub fn report_all(exit_status: i32) {
    static INSTALLED: Once = Once::new();
    EXIT_STATUS.store(exit_status, Ordering::SeqCst);
    REPORT_ALL.store(true, Ordering::SeqCst);
    report_overflows();
    INSTALLED.call_once(|| (2..SIGNALS.len()).for_each(install));
}

fn install(index: usize) {
    // SAFETY: zeros are a valid `sigaction`, and `handle` has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(SIGNALS[index].0, ptr::null(), &mut action);
        PREVIOUS[index].get_or_init(|| action);
        action.sa_sigaction = handle as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(SIGNALS[index].0, &action, ptr::null_mut());
    }
}

unsafe extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let Some(index) = SIGNALS.iter().position(|known| known.0 == signal) else { return };
    // SAFETY: the kernel passed both.
    let (address, registers) = unsafe { ((*info).si_addr().addr(), sp_and_pc(context)) };
    let (sp, pc) = registers.unwrap_or((address, 0));

    if let Some(stack) = slab::find(sp) {
        // SAFETY: this thread was running on that stack, so a coroutine has it.
        let label = unsafe { &*stack.label };
        // With no address, the kernel found no room above the guard for another signal's frame.
        let no_room = address == 0 && sp < stack.guard.end + libc::MINSIGSTKSZ;
        if index < 2 && (stack.guard.contains(&address) || stack.guard.contains(&sp) || no_room) {
            let size = label.size / 1024;
            let message = format_args!(
                "{label} overflowed its stack of {size} KiB; recurse less, keep large arrays elsewhere, or give it a larger stack"
            );
            die(&Crash { message, instruction: pc, stack_pointer: sp, is_overflow: true });
        }
        if REPORT_ALL.load(Ordering::SeqCst) {
            let message = format_args!("{label} crashed with {}", SIGNALS[index].1);
            die(&Crash { message, instruction: pc, stack_pointer: sp, is_overflow: false });
        }
    }
    // SAFETY: only `find_other_stacks_with` stores there, and null is `None`.
    let find = unsafe { mem::transmute::<*mut (), Option<Find>>(FIND.load(Ordering::SeqCst)) };
    if let Some(OtherStack { owner, bytes }) =
        find.filter(|_| REPORT_ALL.load(Ordering::SeqCst)).and_then(|find| find(sp))
    {
        // A call or a push faults just below the stack pointer.
        let is_overflow = index < 2 && sp < bytes.start + libc::MINSIGSTKSZ;
        let what = if is_overflow {
            "overflowed its stack; recurse less, or keep large arrays elsewhere"
        } else {
            "crashed with "
        };
        let message = format_args!("{owner} {what}{}", if is_overflow { "" } else { SIGNALS[index].1 });
        die(&Crash { message, instruction: pc, stack_pointer: sp, is_overflow });
    }
    if let Some(previous) = PREVIOUS[index].get() {
        // SAFETY: these are the arguments that the previous handler would have got.
        unsafe { pass_on(previous, signal, info, context) }
    }
}

unsafe fn pass_on(previous: &libc::sigaction, signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    type Plain = unsafe extern "C" fn(c_int);
    type WithInfo = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);
    // SAFETY: the flag says which kind of function the address is.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, previous, ptr::null_mut());
                libc::raise(signal);
            }
            handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, WithInfo>(handler)(signal, info, context);
            }
            handler => mem::transmute::<usize, Plain>(handler)(signal),
        }
    }
}

/// The stack pointer and program counter of the interrupted code, on the systems where we know how to find them.
unsafe fn sp_and_pc(context: *mut c_void) -> Option<(usize, usize)> {
    // SAFETY: the kernel passed a `ucontext_t`.
    unsafe {
        cfg_select! {
            all(target_os = "linux", target_arch = "x86_64") => {
                let saved = &(*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
                Some((saved[libc::REG_RSP as usize] as usize, saved[libc::REG_RIP as usize] as usize))
            }
            all(target_os = "linux", target_arch = "aarch64") => {
                let saved = &(*context.cast::<libc::ucontext_t>()).uc_mcontext;
                Some((saved.sp as usize, saved.pc as usize))
            }
            all(target_os = "linux", target_arch = "arm") => {
                let saved = &(*context.cast::<libc::ucontext_t>()).uc_mcontext;
                Some((saved.arm_sp as usize, saved.arm_pc as usize))
            }
            all(target_os = "linux", target_arch = "powerpc64", target_env = "gnu") => {
                let saved = &(*context.cast::<libc::ucontext_t>()).uc_mcontext.gp_regs;
                Some((saved[1] as usize, saved[32] as usize))
            }
            all(target_vendor = "apple", target_arch = "x86_64") => {
                let saved = &(*(*context.cast::<libc::ucontext_t>()).uc_mcontext).__ss;
                Some((saved.__rsp as usize, saved.__rip as usize))
            }
            all(target_vendor = "apple", target_arch = "aarch64") => {
                let saved = &(*(*context.cast::<libc::ucontext_t>()).uc_mcontext).__ss;
                Some((saved.__sp as usize, saved.__pc as usize))
            }
            _ => {
                let _ = context.cast::<u8>().read();
                None
            }
        }
    }
}

fn die(crash: &Crash<'_>) -> ! {
    static DYING: AtomicBool = AtomicBool::new(false);
    // Several threads often crash together. One speaks, and the others wait for it to end the process.
    if DYING.swap(true, Ordering::SeqCst) {
        // SAFETY: `sleep` is allowed in a signal handler.
        unsafe { libc::sleep(EXPLAIN_SECONDS) };
    } else {
        let _ = writeln!(Stderr, "error: {}", crash.message);
        // SAFETY: only `explain_with` stores there, and null is `None`.
        let explain = unsafe { mem::transmute::<*mut (), Option<Explain>>(EXPLAIN.load(Ordering::SeqCst)) };
        if let Some(explain) = explain {
            // SAFETY: both calls are allowed in a signal handler, and `end` has a handler's signature.
            unsafe {
                libc::signal(libc::SIGALRM, end as *const () as usize);
                libc::alarm(EXPLAIN_SECONDS);
            }
            explain(crash, &mut Stderr);
        }
    }
    end(0)
}

extern "C" fn end(_signal: c_int) -> ! {
    if REPORT_ALL.load(Ordering::SeqCst) {
        // SAFETY: `_exit` is allowed in a signal handler.
        unsafe { libc::_exit(EXIT_STATUS.load(Ordering::SeqCst)) }
    }
    std::process::abort()
}

/// Standard error without its lock, which the crashed code may hold.
struct Stderr;

impl Write for Stderr {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: `text` is readable for its length.
        let written = unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
        if written < 0 { Err(fmt::Error) } else { Ok(()) }
    }
}
