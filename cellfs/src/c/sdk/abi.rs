//! The border between C and Rust. The other side is `include/sdk/cellfs_border.c`.
//!
//! Nothing unwinds across it. When a thread must end early, [`serve`] keeps the reason and answers `LEAVE`.
//! The C side jumps back to our stack, and [`Ending::finish`] goes on from there.
#![allow(unsafe_code)]

use crate::c::loader::Instance;
use crate::{Error, Result};
use spe_sim::service::CallSite;
use std::ffi::c_int;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{slice, thread};

pub const ENTRY: &str = "cellfs_sdk_v1";
const LEAVE: c_int = 1;

/// A call that the program has made. Only C fills one in.
#[repr(C)]
#[derive(Default)]
pub struct Request {
    name: usize,
    name_length: usize,
    /// One that is narrower in C has anything in its upper bits.
    pub arguments: [usize; 6],
    caller: usize,
    /// What an SPU's program has declared since its last call.
    pub cycles: usize,
    pub flops: usize,
    pub result: usize,
    error: c_int,
}

impl Request {
    pub fn name(&self) -> &str {
        // SAFETY: the name is a string literal of the library, in ASCII, and the library is loaded during the call.
        unsafe { str::from_utf8_unchecked(slice::from_raw_parts(self.name as *const u8, self.name_length)) }
    }

    /// An address in the instruction that made the call, as the byte before its return address is.
    pub fn call(&self) -> usize {
        self.caller.saturating_sub(1)
    }

    pub fn site(&self) -> CallSite {
        CallSite::code(self.call() as u64)
    }
}

/// Why a call does not simply return a value.
pub enum Refusal {
    /// It returns -1, and sets `errno` to this.
    Errno(c_int),
    /// It returns a null pointer, and sets `errno` to this.
    Null(c_int),
    /// The thread has been cancelled, or its context destroyed.
    Leave,
    /// The run fails.
    Failure(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failure(error)
    }
}

pub type Answer<T = usize> = Result<T, Refusal>;

/// The program has broken a rule, which `message` states.
pub fn broken<T>(message: impl Into<String>) -> Answer<T> {
    Err(Error::new(crate::ErrorKind::Rule, message).into())
}

/// Lets `wrap`, which knows only of errors, have its say on a failure of `call`.
#[inline]
pub fn through(
    wrap: impl FnOnce(&mut dyn FnMut() -> Result<Answer>) -> Result<Answer>,
    mut call: impl FnMut() -> Answer,
) -> Answer {
    wrap(&mut || match call() {
        Err(Refusal::Failure(error)) => Err(error),
        answer => Ok(answer),
    })?
}

/// What a thread runs. The addresses are in the program's own memory.
pub struct Body {
    pub stack: Range<usize>,
    pub constructors: Range<usize>,
    /// 0 for `main`.
    pub function: usize,
    pub argument: usize,
}

#[repr(C)]
struct Start<'a, H> {
    context: *mut Context<'a, H>,
    serve: unsafe extern "C" fn(*mut Context<'a, H>, &mut Request) -> c_int,
    stack: usize,
    stack_size: usize,
    constructors: usize,
    constructor_count: usize,
    function: usize,
    argument: usize,
    last: Request,
}

struct Context<'a, H> {
    handler: &'a mut H,
    outcome: thread::Result<Result<()>>,
}

/// Runs `body` until it ends, with `handler` carrying out its calls.
///
/// # Safety
///
/// `instance` is of a front end of this folder, and keeps the rules of C. The stack is mapped and is this
/// thread's alone. No other host thread is in the instance meanwhile.
pub unsafe fn run_thread<H: FnMut(&Request) -> Answer>(
    instance: &Instance,
    body: &Body,
    handler: &mut H,
) -> Ending {
    let mut context = Context { handler, outcome: Ok(Ok(())) };
    let mut start = Start {
        context: &raw mut context,
        serve: serve::<H>,
        stack: body.stack.start,
        stack_size: body.stack.len(),
        constructors: body.constructors.start,
        constructor_count: body.constructors.len() / size_of::<usize>(),
        function: body.function,
        argument: body.argument,
        last: Request::default(),
    };
    // SAFETY: cellfs_border.c gives its entry this type, and `context` outlives the call.
    unsafe { instance.entry::<unsafe extern "C" fn(*mut Start<'_, H>)>()(&raw mut start) };
    Ending { last: start.last, outcome: context.outcome }
}

/// How a thread has left C.
#[must_use = "it may have to unwind on"]
pub struct Ending {
    last: Request,
    outcome: thread::Result<Result<()>>,
}

impl Ending {
    /// Gives the thread's result with its last cycles, or goes on unwinding if the run has stopped.
    pub fn finish(self) -> Result<Request> {
        self.outcome.unwrap_or_else(|payload| resume_unwind(payload)).map(|()| self.last)
    }
}

/// # Safety
///
/// `context` is from the calling thread's [`Start`].
unsafe extern "C" fn serve<H: FnMut(&Request) -> Answer>(
    context: *mut Context<'_, H>,
    request: &mut Request,
) -> c_int {
    // SAFETY: only this thread has the pointer, and it makes one request at a time.
    let context = unsafe { &mut *context };
    (request.result, request.error) = match catch_unwind(AssertUnwindSafe(|| (context.handler)(request))) {
        Ok(Ok(value)) => (value, 0),
        Ok(Err(Refusal::Errno(number))) => (usize::MAX, number),
        Ok(Err(Refusal::Null(number))) => (0, number),
        Ok(Err(Refusal::Leave)) => return LEAVE,
        Ok(Err(Refusal::Failure(error))) => {
            context.outcome = Ok(Err(error));
            return LEAVE;
        }
        Err(payload) => {
            context.outcome = Err(payload);
            return LEAVE;
        }
    };
    0
}
