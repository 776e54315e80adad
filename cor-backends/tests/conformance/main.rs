//! What every backend must do. Each test runs once for each backend that the target has.
#![cfg(all(feature = "std", not(loom)))]

/// Makes a module of tests from each `fn name(backend: Backend)`.
macro_rules! on_every_backend {
    ($($(#[$attribute:meta])* fn $name:ident($backend:ident) $body:block)*) => {$(
        $(#[$attribute])*
        fn $name($backend: cor_backends::Backend) $body

        $(#[$attribute])*
        mod $name {
            #[cfg(has_native)]
            #[test]
            fn native() { super::$name(cor_backends::Backend::Native) }
            #[cfg(has_ucontext)]
            #[test]
            fn ucontext() { super::$name(cor_backends::Backend::Ucontext) }
            #[test]
            fn pthread() { super::$name(cor_backends::Backend::Pthread) }
        }
    )*};
}

#[cfg(has_native)]
mod bare;
#[cfg(unix)]
mod process;
#[cfg(has_native)]
mod registers;
mod scheduler;
mod stacks;
mod thread_locals;
mod unwinding;
mod values;

use std::hint::black_box;
use std::sync::{Arc, Mutex};

/// A list of events that coroutines and their resumer add to.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    fn add(&self, event: impl ToString) {
        self.0.lock().unwrap().push(event.to_string());
    }

    fn take(&self) -> String {
        std::mem::take(&mut *self.0.lock().unwrap()).join(" ")
    }

    fn on_drop(&self, event: &'static str) -> Defer<impl FnMut() + use<>> {
        let log = self.clone();
        Defer(move || log.add(event))
    }
}

/// Runs a closure when dropped.
struct Defer<F: FnMut()>(F);

impl<F: FnMut()> Drop for Defer<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// Uses at least `bytes` of stack, and at most 4 KiB more. The frames hold ones, since zeros look unused.
fn use_stack(bytes: usize) {
    #[inline(never)]
    fn descend(start: usize, bytes: usize) {
        let frame = [1u8; 256];
        if start - black_box(&frame).as_ptr().addr() < bytes {
            descend(start, bytes);
        }
        black_box(&frame);
    }
    #[inline(never)]
    fn call(start: usize, bytes: usize) {
        descend(start, bytes);
        black_box(start);
    }
    let start = 0u8;
    call(black_box(&raw const start).addr(), bytes);
}
