//! Coroutines on three interchangeable backends, and schedulers to run them.
//!
//! A [`Coroutine`] is a function on a stack of its own. It takes a value each time it is resumed, gives
//! one each time it suspends, from any depth of calls, and ends with a result.
//!
//! ```
//! use cor_backends::{Backend, Coroutine, Resumed};
//!
//! for &backend in Backend::available() {
//!     let mut doubler = Coroutine::new(backend, |yielder, mut number: u32| {
//!         while number != 0 {
//!             number = yielder.suspend(number * 2);
//!         }
//!         "done"
//!     })?;
//!     assert_eq!(doubler.resume(21), Resumed::Suspended(42));
//!     assert_eq!(doubler.resume(0), Resumed::Finished("done"));
//! }
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # Backends
//!
//! | Backend | A switch is | Exists on |
//! |---|---|---|
//! | `native` | a few instructions of assembly | x86-64, AArch64, 32-bit ARM, 64-bit PowerPC ELFv1; not Windows |
//! | `ucontext` | the C library's `swapcontext`, with a system call | Linux with glibc |
//! | `pthread` | a hand-over between two threads | everywhere |
//!
//! Choose one at run time with a [`Backend`], or at compile time with a type from [`backend`].
//!
//! # Where to look
//!
//! | To | See | Feature |
//! |---|---|---|
//! | Run many in turn, with priorities and joins | [`Scheduler`] | `std`, the default |
//! | Name a coroutine, or size and measure its stack | [`TaskOptions`] | `std` |
//! | Run `async` blocks by priority | `stackless` | `stackless` |
//! | Write blocking code for a million threads | `mn` | `mn`, on Unix |
//! | Run with no operating system or allocator | `Coroutine::on_stack` | none |
//!
//! # What is promised
//!
//! - A panic reaches the resumer, and [dropping](Coroutine#dropping) a suspended coroutine runs its destructors.
//! - Stacks are pooled. When more than 8 MiB of them lie unused, a thread starts that gives their memory back
//!   within half a second, and then ends.
//! - Stacks are guarded. An overflow ends the process with the coroutine's name and stack size.
//!   For that, the first coroutine installs a handler for `SIGSEGV` and `SIGBUS`, which passes on any other fault.
//! - Backtraces end at the coroutine's first frame. Under `pthread`, each thread is named after its coroutine.
//! - Valgrind is told about every stack, on x86-64 and AArch64. AddressSanitizer, if it is loaded, is told about
//!   each switch of a coroutine whose [`Backend`] was chosen at run time.
//!
//! # Limits
//!
//! - A coroutine never leaves the thread that made it, and its closure borrows nothing.
//! - Every register that a call preserves survives a switch. Floating-point *control* state, such as the
//!   rounding mode, is not a register of that kind: `native` shares it with the resumer, and the other two
//!   give each coroutine its own. Rust code may not change it anyway; foreign code should put it back
//!   before it suspends.
//! - Before Linux 6.13 each guard costs two memory mappings, so `vm.max_map_count` allows about 32,000
//!   stacks. The error says so.
//!
//! # Code that takes calls to nest
//!
//! On a plain thread, a call returns before its caller goes on, and before the thread ends. Some libraries
//! rest their safety on that, and a switch of stacks breaks it, since it leaves calls open while other code
//! runs on the thread. **With such a library, safe code can cause undefined behaviour, and the types cannot
//! rule it out.** Two ways are known:
//!
//! - A coroutine suspends inside a scope that lends a value through a thread-local, as `scoped-tls` does. Its
//!   resumer can then borrow that value, and end the coroutine while it still uses it.
//! - A coroutine is still suspended inside [`LocalKey::with`](std::thread::LocalKey::with) when its thread
//!   ends, because it was forgotten or is kept in another thread-local. The value is destroyed under it.
//!
//! So never suspend or wait inside a call that lends through a thread-local, or that has put state in one
//! which it will restore.
//!
//! | | A scope in a thread-local | The end of the thread |
//! |---|---|---|
//! | [`Coroutine`] and [`Scheduler`] on `native` or `ucontext` | exposed | exposed, unless dropped first |
//! | `mn` | exposed | safe: a worker ends its threads first, or else never ends |
//! | [`Coroutine`] and [`Scheduler`] on `pthread` | safe: each has a thread of its own | safe |
//! | `stackless` | safe: it cannot suspend inside a call | safe |
//!
//! [`std::thread::scope`] is safe everywhere, because a stack with live frames is never reused. So are this
//! crate's own thread-locals, however its schedulers are nested.
#![cfg_attr(not(feature = "std"), no_std)]

/// Implements `Debug` as the name alone, for types whose insides mean nothing to their users.
macro_rules! opaque_debug {
    ($($name:ident $(<$($parameter:ident $(: $bound:path)?),*>)?),*) => {$(
        impl $(<$($parameter $(: $bound)?),*>)? core::fmt::Debug for $name $(<$($parameter),*>)? {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

#[cfg(has_native)]
mod arch;
pub mod backend;
mod coroutine;
#[cfg(feature = "std")]
mod crash;
#[cfg(feature = "std")]
mod join;
#[cfg(all(feature = "mn", unix))]
pub mod mn;
#[cfg(feature = "std")]
mod options;
#[cfg(all(feature = "mn", unix))]
mod prefetch;
#[cfg(feature = "std")]
mod priority;
#[cfg(feature = "std")]
mod scheduler;
mod stack;
#[cfg(feature = "stackless")]
pub mod stackless;
#[cfg(feature = "std")]
mod sync;
#[cfg(all(feature = "std", has_mmap))]
mod tools;
#[cfg(any(feature = "stackless", all(feature = "mn", unix)))]
mod waiters;
mod word;

#[cfg(not(any(feature = "std", has_native)))]
compile_error!("without the `std` feature there is only the native backend, which this target lacks");

#[cfg(has_native)]
pub use coroutine::TooSmall;
pub use coroutine::{Coroutine, Resumed, Yielder};
#[cfg(feature = "std")]
pub use {
    backend::choice::{Backend, ParseBackendError},
    crash::{Crash, OtherStack, explain_crashes, know_other_stacks, report_crashes},
    join::JoinError,
    options::TaskOptions,
    priority::Priority,
    scheduler::{JoinHandle, Scheduler, Step, Task},
};
