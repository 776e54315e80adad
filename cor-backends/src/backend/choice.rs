//! Choosing the backend at run time.

use super::{Entry, Sealed, native, pthread, sealed::Hosted, ucontext};
use crate::{stack::Stack, word::Word};
use std::{error::Error, fmt, hint::cold_path, io, str::FromStr};

/// A way of switching between coroutines. Programs behave the same on all of them.
///
/// The default is the fastest that the target has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// A few instructions of assembly: x86-64, AArch64, 32-bit ARM and 64-bit PowerPC ELFv1, not on Windows.
    Native,
    /// The C library's `makecontext` and `swapcontext`: Linux with glibc.
    Ucontext,
    /// A thread for each coroutine, of which one runs at a time: everywhere.
    Pthread,
}

impl Backend {
    const ALL: [Self; 3] = [Self::Native, Self::Ucontext, Self::Pthread];

    /// The backends that this target has, fastest first.
    pub const fn available() -> &'static [Self] {
        &[
            #[cfg(has_native)]
            Self::Native,
            #[cfg(has_ucontext)]
            Self::Ucontext,
            Self::Pthread,
        ]
    }

    fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Ucontext => "ucontext",
            Self::Pthread => "pthread",
        }
    }

    fn choices() -> String {
        Self::available().iter().map(|backend| backend.name()).collect::<Vec<_>>().join(", ")
    }

    /// The bytes of a stack that the backend itself uses.
    #[inline]
    pub(crate) fn stack_overhead(self) -> usize {
        if cfg!(has_mmap) && self == Self::Pthread { pthread::STACK_OVERHEAD } else { 0 }
    }

    /// Fails if this target lacks the backend.
    #[inline]
    pub(crate) fn require(self) -> io::Result<()> {
        if Self::available().contains(&self) {
            return Ok(());
        }
        let message = format!("this target has no {self} backend; choose from {}", Self::choices());
        Err(io::Error::new(io::ErrorKind::Unsupported, message))
    }
}

impl Default for Backend {
    fn default() -> Self {
        Self::available()[0]
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = ParseBackendError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::ALL
            .into_iter()
            .find(|backend| backend.name() == name)
            .ok_or_else(|| ParseBackendError(name.into()))
    }
}

/// A name that is not a [`Backend`]'s. The message lists the choices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseBackendError(String);

impl fmt::Display for ParseBackendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unknown backend {:?}; choose from {}", self.0, Backend::choices())
    }
}

impl Error for ParseBackendError {}

/// The slow backends are behind a pointer, which keeps their code and data out of the native one's way.
pub enum Context {
    Native(native::Context),
    Other(Box<dyn super::Context>),
}

impl Sealed for Backend {
    type Context = Context;
}

impl Hosted for Backend {
    fn backend(self) -> Backend {
        self
    }

    #[inline]
    unsafe fn context(self, stack: &Stack, entry: Entry) -> io::Result<Context> {
        // SAFETY: the caller's promise.
        unsafe {
            #[cfg(has_mmap)]
            if let Some(asan) = crate::tools::asan::runtime() {
                use super::sanitized::Context as Sanitized;
                match self {
                    Self::Native => {
                        return Sanitized::new(asan, stack, entry, native::Context::new).map(Context::other);
                    }
                    Self::Ucontext => {
                        return Sanitized::new(asan, stack, entry, ucontext::Context::new)
                            .map(Context::other);
                    }
                    // The sanitizer follows threads by itself.
                    Self::Pthread => {}
                }
            }
            match self {
                Self::Native => native::Context::new(stack, entry).map(Context::Native),
                Self::Ucontext => ucontext::Context::new(stack, entry).map(Context::other),
                Self::Pthread => pthread::Context::new(stack, entry).map(Context::other),
            }
        }
    }
}

impl Context {
    fn other(context: impl super::Context + 'static) -> Self {
        Self::Other(Box::new(context))
    }
}

impl super::Context for Context {
    #[inline(always)]
    unsafe fn resume(&self, word: Option<Word>) -> Option<Word> {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Native(context) => context.resume(word),
                Self::Other(context) => {
                    cold_path();
                    context.resume(word)
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn suspend(&self, word: Word) -> Option<Word> {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Native(context) => context.suspend(word),
                Self::Other(context) => {
                    cold_path();
                    context.suspend(word)
                }
            }
        }
    }

    fn is_running(&self) -> bool {
        match self {
            Self::Native(context) => context.is_running(),
            Self::Other(context) => context.is_running(),
        }
    }

    fn shares_thread(&self) -> bool {
        match self {
            Self::Native(context) => context.shares_thread(),
            Self::Other(context) => context.shares_thread(),
        }
    }
}
