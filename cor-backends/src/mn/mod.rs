//! Many user threads on a few workers, behind calls that look like `std`'s.
//!
//! A user thread is a coroutine. When it would block, on a [socket](net), a [lock](sync), a
//! [`sleep`] or a [join](JoinHandle::join), its worker runs another, and a worker with nothing to
//! run sleeps in the operating system's multiplexer. The design follows Gong, Li, Dong and Sun,
//! "Rethink Scalable M:N Threading on Modern Operating Systems".
//!
//! ```
//! use cor_backends::mn::{self, Runtime, sync};
//!
//! let runtime = Runtime::new(2)?;
//! let (sender, squares) = sync::channel();
//! runtime.spawn(move || {
//!     for number in 1..=1000u64 {
//!         let sender = sender.clone();
//!         mn::spawn(move || sender.send(number * number));
//!     }
//! });
//! // A native thread waits with the same calls.
//! assert_eq!(squares.sum::<u64>(), 333_833_500);
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # What differs from native threads
//! - A thread never leaves the worker that started it, so it may hold an `Rc` across a wait. The
//!   threads of one worker share that worker's thread-local variables, so do not wait inside a call that
//!   [lends one out](crate#code-that-takes-calls-to-nest). A stackless executor may run in each thread.
//! - Nothing preempts a thread. One that computes for long should call [`yield_now`], and a call
//!   that blocks in the operating system, such as file I/O, belongs in [`blocking`].
//! - Rust counts panics by native thread. So a destructor that waits during a panic holds up its
//!   whole worker. After a second the worker's other threads run anyway, in case it is waiting for
//!   one of them, and until it is done they see [`std::thread::panicking`] as true. The same goes
//!   for the unwinding when a runtime is dropped, so a destructor must not wait that long while it holds
//!   a lock that other destructors need.

mod channel;
mod context;
#[cfg(feature = "stackless")]
pub(crate) mod guest;
mod inbox;
mod join;
#[cfg(not(loom))]
mod lock;
#[cfg(all(test, loom))]
mod loom_tests;
pub mod net;
mod park;
mod parker;
mod pool;
mod reactor;
mod runtime;
mod shared;
mod source;
mod thread;
#[cfg_attr(loom, allow(dead_code))]
mod wait_list;
mod worker;

pub use join::JoinHandle;
pub use runtime::Runtime;
pub use thread::{Builder, blocking, sleep, spawn, yield_now};

/// Locks and channels that user threads and native threads can share.
pub mod sync {
    pub use super::channel::{Receiver, Sender, channel};
    #[cfg(not(loom))]
    pub use super::lock::{Condvar, Mutex, MutexGuard};
}
