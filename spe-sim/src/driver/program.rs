//! Lends a program that borrows from its caller to coroutines, which must be `'static`.
#![allow(unsafe_code)]

use crate::core::Running;
use crate::words::Result;
use std::sync::Arc;

type Main<'env> = dyn Fn(&Running<'_>) -> Result<()> + Sync + 'env;

/// What the first coroutine of every core runs.
#[derive(Clone)]
pub(crate) struct Program {
    main: &'static Main<'static>,
    _loan: Arc<()>,
}

impl Program {
    /// Takes `self`, so that the loan lasts until `main` has returned or unwound.
    pub fn run(self, running: &Running<'_>) -> Result<()> {
        (self.main)(running)
    }
}

/// Lends `main` for the time of `borrower`.
pub(crate) fn lend<T>(main: &Main<'_>, borrower: impl FnOnce(Program) -> T) -> T {
    struct Recall(Arc<()>);

    impl Drop for Recall {
        fn drop(&mut self) {
            // Only a coroutine that catches every attempt to unwind it can get here. It never runs
            // again, but a scoped thread that it started might.
            if Arc::get_mut(&mut self.0).is_none() {
                eprintln!("fatal: a coroutine refused to unwind, and still borrows from the program");
                std::process::abort();
            }
        }
    }

    let recall = Recall(Arc::new(()));
    // SAFETY: only lifetimes change. The reference is reachable only through a `Program`, each of
    // which holds the loan, and `recall` keeps this function from returning while one exists.
    let main = unsafe { std::mem::transmute::<&Main<'_>, &'static Main<'static>>(main) };
    borrower(Program { main, _loan: recall.0.clone() })
}
