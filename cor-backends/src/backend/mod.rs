//! The ways of switching, as types.
//!
//! Pass one of these to [`Coroutine::new`](crate::Coroutine::new) to choose at compile time, or a
//! [`Backend`](crate::Backend) to choose at run time. Every type exists on every target; making a
//! coroutine on one that the target lacks is an error.
#![allow(unsafe_code)]

#[cfg(all(feature = "std", not(all(has_native, has_ucontext))))]
mod absent;
#[cfg(feature = "std")]
pub(crate) mod choice;
#[cfg(all(test, loom))]
mod loom_tests;
#[cfg(has_native)]
pub(crate) mod native;
#[cfg(feature = "std")]
mod pthread;
#[cfg(all(feature = "std", has_mmap))]
mod sanitized;
#[cfg(feature = "std")]
mod thread;
#[cfg(all(feature = "std", has_ucontext))]
mod ucontext;

#[cfg(all(feature = "std", not(has_native)))]
use absent as native;
#[cfg(all(feature = "std", not(has_ucontext)))]
use absent as ucontext;

pub(crate) use sealed::{Context, Entry, Sealed};

/// A type that names a backend. It cannot be implemented outside this crate.
pub trait Switch: Sealed {}

impl<B: Sealed> Switch for B {}

mod sealed {
    use crate::word::Word;

    pub trait Sealed: Sized + 'static {
        type Context: Context;
        /// Whether each resume checks for overflow, because the stack has no guard.
        const UNGUARDED: bool = false;
    }

    /// What each backend provides, besides a `new` that prepares to run an [`Entry`] on a stack.
    pub trait Context {
        /// Runs the coroutine, handing it `word`, until it suspends or ends. `None` tells it to end, and is
        /// returned once it has.
        ///
        /// # Safety
        /// The coroutine is not running and has not ended. The caller is on the thread that made it.
        unsafe fn resume(&self, word: Option<Word>) -> Option<Word>;

        /// Returns `word` from `resume`, and waits for the next one.
        ///
        /// # Safety
        /// The caller is inside the coroutine.
        unsafe fn suspend(&self, word: Word) -> Option<Word>;

        /// Whether a `resume` is under way.
        fn is_running(&self) -> bool;

        /// Whether the coroutine runs on its resumer's thread.
        fn shares_thread(&self) -> bool {
            true
        }
    }

    /// The whole life of a coroutine. `function` never unwinds.
    #[derive(Clone, Copy)]
    pub struct Entry {
        pub function: unsafe fn(*const (), Word),
        pub data: *const (),
    }

    impl Entry {
        /// # Safety
        /// Called once, inside the coroutine, with the word of the first `resume`, or any if that had none.
        #[inline]
        pub unsafe fn run(self, word: Word) {
            // SAFETY: the caller's promise.
            unsafe { (self.function)(self.data, word) }
        }
    }

    /// A backend that runs on a stack from the pool.
    #[cfg(feature = "std")]
    pub trait Hosted: Sealed + Copy {
        fn backend(self) -> crate::Backend;

        /// # Safety
        /// `stack` is unused, and outlives the context.
        unsafe fn context(self, stack: &crate::stack::Stack, entry: Entry) -> std::io::Result<Self::Context>;
    }
}

/// The native switch on a stack that the caller supplies, with no operating system or allocator.
/// See [`Coroutine::on_stack`](crate::Coroutine::on_stack).
#[cfg(has_native)]
#[derive(Clone, Copy, Debug)]
pub struct Bare;

#[cfg(has_native)]
impl Sealed for Bare {
    type Context = native::Context;
    const UNGUARDED: bool = true;
}

#[cfg(feature = "std")]
pub use hosted::{Carries, Native, Pthread, Ucontext};

#[cfg(feature = "std")]
mod hosted {
    use super::{Entry, Sealed, Switch, native, pthread, sealed::Hosted, ucontext};
    use crate::{Backend, stack::Stack};
    use std::io;

    /// A backend that can carry a `T` into a coroutine and back.
    ///
    /// [`Native`] and [`Ucontext`] carry anything. [`Pthread`] runs the coroutine on another thread, so
    /// it needs `T: Send`, and so does [`Backend`], which may turn out to be that one.
    pub trait Carries<T>: Switch + Hosted {}

    impl<T> Carries<T> for Native {}
    impl<T> Carries<T> for Ucontext {}
    impl<T: Send> Carries<T> for Pthread {}
    impl<T: Send> Carries<T> for Backend {}

    macro_rules! backend {
        ($(#[$doc:meta])* $name:ident, $module:ident) => {
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default)]
            pub struct $name;

            impl Sealed for $name {
                type Context = $module::Context;
            }

            impl Hosted for $name {
                fn backend(self) -> Backend {
                    Backend::$name
                }

                #[inline]
                unsafe fn context(self, stack: &Stack, entry: Entry) -> io::Result<Self::Context> {
                    // SAFETY: the caller's promise.
                    unsafe { $module::Context::new(stack, entry) }
                }
            }
        };
    }

    backend! {
        /// [`Backend::Native`], chosen at compile time.
        Native, native
    }
    backend! {
        /// [`Backend::Ucontext`], chosen at compile time.
        Ucontext, ucontext
    }
    backend! {
        /// [`Backend::Pthread`], chosen at compile time.
        Pthread, pthread
    }
}
