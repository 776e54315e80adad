//! The border between C and Rust. The other side is `include/libspu.c`.
//!
//! Nothing unwinds across it. When a stopped run unwinds a coroutine, [`serve`] catches that and
//! answers `LEAVE`. The C side jumps out of its own frames, and [`run_coroutine`] unwinds on from
//! there. So no Rust frame is ever skipped, and the C code needs no unwind tables.
#![allow(unsafe_code)]

use super::buffer::RawBuffer;
use super::formats::{self, Flaw};
use super::portable;
use crate::c::loader::Instance;
use crate::c::monitor::Watch;
use crate::{Result, Spe};
use spe_sim::service::CallSite;
use std::any::Any;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{self, NonNull};
use std::slice;

const FAILED: c_int = -1;
const LEAVE: c_int = -2;
const MESSAGE_SIZE: usize = 512;

type Entry = unsafe extern "C" fn(&Start);
type Function = unsafe extern "C" fn(*mut c_void);

#[repr(C)]
#[derive(Clone, Copy)]
#[expect(dead_code, reason = "C makes the values")]
enum Operation {
    Spawn,
    Yield,
    End,
    Open,
    Create,
    Close,
    Remove,
    Seek,
    Read,
    Write,
    ReadAt,
    WriteAt,
    Log,
    WarnOfStack,
    LibcClose,
    SyncNote,
}

#[repr(C)]
struct Request {
    cycles: u64,
    flops: u64,
    count: u64,
    offset: u64,
    pointer: *mut c_void,
    argument: *mut c_void,
    function: Option<Function>,
    message: *mut u8,
    operation: Operation,
    number: c_int,
    chatty: c_int,
    in_frames: c_int,
}

#[repr(C)]
struct Start {
    spe: u64,
    arg: u64,
    env: u64,
    context: *mut c_void,
    serve: unsafe extern "C" fn(*mut c_void, &Request) -> c_int,
    format: unsafe extern "C" fn(),
    function: Option<Function>,
    argument: *mut c_void,
    number: c_int,
    stack_size: c_int,
}

/// How C's `struct text` begins.
#[repr(C)]
struct Text {
    to: *mut u8,
    size: usize,
    length: c_int,
    format: *const c_char,
}

unsafe extern "C" {
    /// Only its address is used here. C gets it from us, because a program may define the name itself.
    fn vsnprintf();
}

/// A request, decoded.
pub(super) enum Call {
    Spawn(Spawn),
    Yield,
    End {
        status: i32,
    },
    Open {
        path: String,
        mode: i32,
    },
    Create {
        path: String,
        permissions: u32,
        mode: i32,
    },
    Close {
        descriptor: i32,
    },
    Remove {
        path: String,
    },
    Seek {
        descriptor: i32,
        offset: i64,
        whence: i32,
    },
    Read {
        descriptor: i32,
        buffer: RawBuffer,
        offset: Option<u64>,
    },
    Write {
        descriptor: i32,
        buffer: RawBuffer,
        offset: Option<u64>,
    },
    /// The text, and under `--portable` what the original could not have printed of it.
    Log(Vec<u8>, Vec<Flaw>),
    WarnOfStack {
        label: String,
        coroutine: i32,
        used: u64,
        size: u64,
    },
    LibcClose {
        descriptor: i32,
    },
    SyncNote {
        note: i32,
        kind: String,
        text: String,
        size: usize,
    },
}

pub(super) struct Spawn {
    pub body: Body,
    pub stack: usize,
    pub stack_size: i32,
    /// Whether each lies among the calling coroutine's local variables.
    pub stack_is_local: bool,
    pub argument_is_local: bool,
}

/// Carries out one coroutine's calls.
pub(super) trait Handler {
    /// Takes note of what the program has done since its last call.
    fn catch_up(&self, cycles: u64, flops: u64, chatty: bool);

    /// Returns what the call returns in C.
    fn carry_out(&mut self, call: Call) -> Result<i32>;
}

/// What a coroutine runs. Only this module makes one, from what C gave to `mkcor`.
pub(super) struct Body {
    function: Option<Function>,
    argument: usize,
}

impl Body {
    pub const CORMAIN: Self = Self { function: None, argument: 0 };

    pub fn argument(&self) -> usize {
        self.argument
    }
}

struct Context<'a, H> {
    handler: &'a mut H,
    watch: &'a Watch<'a>,
    is_portable: bool,
    unwinding: Option<Box<dyn Any + Send>>,
}

/// Runs `body` in `instance`, which belongs to the coroutine's SPE alone, until it ends.
pub(super) fn run_coroutine<H: Handler>(
    instance: &Instance,
    spe: &Spe<'_>,
    watch: &Watch<'_>,
    handler: &mut H,
    body: &Body,
    stack_size: c_int,
) {
    let is_portable = spe.files.session.is_portable();
    let mut context = Context { handler, watch, is_portable, unwinding: None };
    let start = Start {
        spe: if is_portable { portable::handle(spe.id()) } else { spe.id() as u64 },
        arg: spe.arg(),
        env: (spe.count() as u64) << 32 | spe.id() as u64,
        context: (&raw mut context).cast(),
        serve: serve::<H>,
        format: vsnprintf,
        function: body.function,
        argument: ptr::with_exposed_provenance_mut(body.argument),
        number: spe.coroutine() as c_int,
        stack_size,
    };
    // SAFETY: libspu.c gives its entry this type, `context` outlives the call, and the coroutines of an SPE
    // run one at a time.
    watch.run(|| unsafe { instance.entry::<Entry>()(&start) });
    if let Some(payload) = context.unwinding {
        resume_unwind(payload);
    }
}

/// The places at which the program has followed a misaligned vector pointer since this was last asked.
pub(super) fn misaligned_pointers(instance: &Instance) -> impl Iterator<Item = CallSite> {
    let is_watched = instance.image().variant.portable;
    // SAFETY: cellfs_portable.c gives the function this type, and the iterator borrows the instance.
    let next = is_watched
        .then(|| unsafe { instance.symbol::<extern "C" fn() -> usize>("cellfs_next_misaligned_v1") });
    std::iter::from_fn(move || next??().checked_sub(1).map(|call| CallSite::code(call as u64)))
}

/// # Safety
///
/// `context` is from the calling coroutine's [`Start`], and `request` is as libspu.c fills it in.
unsafe extern "C" fn serve<H: Handler>(context: *mut c_void, request: &Request) -> c_int {
    // SAFETY: only this coroutine has the pointer, and it makes one request at a time.
    let context = unsafe { &mut *context.cast::<Context<'_, H>>() };
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        context.watch.serve(|| {
            context.handler.catch_up(request.cycles, request.flops, request.chatty != 0);
            // SAFETY: passed on to the caller.
            context.handler.carry_out(unsafe { request.decode(context.is_portable) }?)
        })
    }));
    match outcome {
        Ok(Ok(result)) => result,
        Ok(Err(error)) => {
            let text = error.to_string();
            let text = &text.as_bytes()[..text.floor_char_boundary(MESSAGE_SIZE - 1)];
            // SAFETY: this is libspu.c's array of that size, and no C code of this SPE runs now.
            let message = unsafe { slice::from_raw_parts_mut(request.message, MESSAGE_SIZE) };
            message[..text.len()].copy_from_slice(text);
            message[text.len()] = 0;
            FAILED
        }
        Err(payload) => {
            context.unwinding = Some(payload);
            LEAVE
        }
    }
}

impl Request {
    /// # Safety
    ///
    /// Each pointer that the operation uses is null or what libspu.h asks for.
    #[inline]
    unsafe fn decode(&self, is_portable: bool) -> Result<Call> {
        let string_at = |start: *mut c_void| {
            // SAFETY: passed on to the caller.
            (!start.is_null()).then(|| unsafe { CStr::from_ptr(start.cast::<c_char>()) })
        };
        let string = || string_at(self.pointer);
        let lossy =
            |start| string_at(start).map(|text| text.to_string_lossy().into_owned()).unwrap_or_default();
        let path = |operation: &str| -> Result<String> {
            let path = string().ok_or_else(|| format!("{operation}: the path is a null pointer"))?;
            let not_text = |_| format!("{operation} {path:?}: a path must be UTF-8");
            Ok(path.to_str().map_err(not_text)?.to_owned())
        };
        let (descriptor, mode) = (self.number, self.number);
        Ok(match self.operation {
            Operation::Spawn => Call::Spawn(Spawn {
                body: Body {
                    function: Some(self.function.ok_or("mkcor: the function is a null pointer")?),
                    argument: self.argument.expose_provenance(),
                },
                stack: self.pointer.addr(),
                stack_size: self.number,
                stack_is_local: self.in_frames & 1 != 0,
                argument_is_local: self.in_frames & 2 != 0,
            }),
            Operation::Yield => Call::Yield,
            Operation::End => Call::End { status: self.number },
            Operation::Open => Call::Open { path: path("open")?, mode },
            Operation::Create => Call::Create { path: path("create")?, permissions: self.count as u32, mode },
            Operation::Close => Call::Close { descriptor },
            Operation::Remove => Call::Remove { path: path("remove")? },
            Operation::Seek => {
                Call::Seek { descriptor, offset: self.offset as i64, whence: self.count as c_int }
            }
            Operation::Read => Call::Read { descriptor, buffer: self.buffer("read")?, offset: None },
            Operation::Write => Call::Write { descriptor, buffer: self.buffer("write")?, offset: None },
            Operation::ReadAt => {
                Call::Read { descriptor, buffer: self.buffer("read")?, offset: Some(self.offset) }
            }
            Operation::WriteAt => {
                Call::Write { descriptor, buffer: self.buffer("write")?, offset: Some(self.offset) }
            }
            Operation::Log => {
                let format = string().ok_or("spc_log: the format is a null pointer")?;
                let length = |start: &[u8]| {
                    // SAFETY: a format that is cut between two conversions takes the first of the same values.
                    unsafe { self.text(&CString::new(start).unwrap_or_default()) }
                        .map_or(0, |text| text.len())
                };
                let flaws = is_portable.then(|| formats::flaws(format.to_bytes(), length));
                // SAFETY: passed on to the caller.
                Call::Log(unsafe { self.text(format) }?, flaws.unwrap_or_default())
            }
            Operation::WarnOfStack => Call::WarnOfStack {
                label: lossy(self.pointer),
                coroutine: self.number,
                used: self.count,
                size: self.offset,
            },
            Operation::LibcClose => Call::LibcClose { descriptor },
            Operation::SyncNote => Call::SyncNote {
                note: self.number,
                kind: lossy(self.argument),
                text: lossy(self.pointer),
                size: self.count as usize,
            },
        })
    }

    #[inline]
    fn buffer(&self, operation: &str) -> Result<RawBuffer> {
        let start = match NonNull::new(self.pointer.cast::<u8>()) {
            _ if self.count > c_int::MAX as u64 => {
                return Err(format!("{operation}: the count {} is negative", self.count as c_int).into());
            }
            Some(start) => start,
            None if self.count == 0 => NonNull::<u128>::dangling().cast(),
            None => return Err(format!("{operation}: the buffer is a null pointer").into()),
        };
        // SAFETY: the program vouches for the range.
        Ok(unsafe { RawBuffer::new(NonNull::slice_from_raw_parts(start, self.count as usize)) })
    }

    /// # Safety
    ///
    /// This is a request from `spc_log`, and `format` suits its values.
    unsafe fn text(&self, format: &CStr) -> Result<Vec<u8>> {
        let render = self.function.ok_or("spc_log: the request is damaged")?;
        let mut bytes = vec![0; 256];
        loop {
            let text = self.argument.cast::<Text>();
            // SAFETY: the argument is a `struct text`, and `render` writes at most `size` bytes at `to`.
            let length = unsafe {
                ((*text).to, (*text).size, (*text).format) =
                    (bytes.as_mut_ptr(), bytes.len(), format.as_ptr());
                render(self.argument);
                (*text).length
            };
            let length = usize::try_from(length).map_err(|_| "spc_log: printf cannot format these values")?;
            if length < bytes.len() {
                bytes.truncate(length);
                return Ok(bytes);
            }
            bytes.resize(length + 1, 0);
        }
    }
}
