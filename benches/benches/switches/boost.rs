//! Boost.Context's `jump_fcontext`, on which all its classes are built. It is loaded at run time, so that this
//! builds without Boost.
#![expect(unsafe_code)]

use super::count_up;
use std::ffi::{CString, c_void};
use std::sync::OnceLock;
use std::time::Duration;

/// The context that jumped here, and the word that it sent.
#[repr(C)]
pub struct Transfer(*mut c_void, usize);

type Make = unsafe extern "C" fn(*mut u8, usize, extern "C" fn(Transfer)) -> *mut c_void;
type Jump = unsafe extern "C" fn(*mut c_void, usize) -> Transfer;

/// The two functions, which have had these signatures since Boost 1.61.
pub fn library() -> Option<(Make, Jump)> {
    static FUNCTIONS: OnceLock<Option<(Make, Jump)>> = OnceLock::new();
    let load = |name: String| {
        // SAFETY: the names end with zeros, and the library is never unloaded. A null address becomes `None`.
        unsafe {
            let library = libc::dlopen(CString::new(name).ok()?.as_ptr(), libc::RTLD_NOW).as_mut()?;
            let make = libc::dlsym(library, c"make_fcontext".as_ptr());
            let jump = libc::dlsym(library, c"jump_fcontext".as_ptr());
            std::mem::transmute::<*mut c_void, Option<Make>>(make)
                .zip(std::mem::transmute::<*mut c_void, Option<Jump>>(jump))
        }
    };
    let versions = (61..120).rev().map(|minor| format!("libboost_context.so.1.{minor}.0"));
    let unversioned = format!("libboost_context{}", std::env::consts::DLL_SUFFIX);
    *FUNCTIONS.get_or_init(|| [unversioned].into_iter().chain(versions).find_map(load))
}

pub fn switch(count: u64) -> Duration {
    extern "C" fn body(mut from: Transfer) {
        let (_, jump) = library().unwrap();
        loop {
            // SAFETY: that context has just suspended, by jumping here.
            from = unsafe { jump(from.0, from.1 + 1) };
        }
    }
    let ((make, jump), mut stack) = (library().unwrap(), vec![0u8; 64 * 1024]);
    // SAFETY: the stack outlives every jump, and each jump is to the context that the last one returned.
    unsafe {
        let mut context = make(stack.as_mut_ptr_range().end, stack.len(), body);
        count_up(count, |number| {
            let from = jump(context, number as usize);
            context = from.0;
            from.1 as u64
        })
    }
}
