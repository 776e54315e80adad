//! AddressSanitizer's runtime. It is looked up by name, because it is usually preloaded for the sake of C code
//! in a program that was not linked with it.

use std::ffi::{CStr, c_void};
use std::mem;
use std::sync::LazyLock;

/// A stack, as the sanitizer describes one.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub bottom: *const u8,
    pub size: usize,
}

pub struct Runtime {
    /// Takes where to keep the frames that the sanitizer has moved to the heap, or null to free them, and
    /// the stack that comes next.
    pub start_switch: unsafe extern "C" fn(*mut *mut c_void, *const u8, usize),
    /// Takes those frames back, and gives the stack that was left.
    pub finish_switch: unsafe extern "C" fn(*mut c_void, *mut *const u8, *mut usize),
    /// Forgets the red zones of frames that never returned.
    pub unpoison: unsafe extern "C" fn(*const u8, usize),
}

/// # Safety
/// `F` is a pointer to a function with the signature of `name`.
unsafe fn function<F>(library: *mut c_void, name: &CStr) -> Option<F> {
    // SAFETY: the name ends with a zero, and the caller promises the type.
    unsafe {
        let address = libc::dlsym(library, name.as_ptr());
        (!address.is_null()).then(|| mem::transmute_copy(&address))
    }
}

#[inline]
pub fn runtime() -> Option<&'static Runtime> {
    // SAFETY: these are the signatures in the sanitizer's headers.
    static RUNTIME: LazyLock<Option<Runtime>> = LazyLock::new(|| unsafe {
        Some(Runtime {
            start_switch: function(libc::RTLD_DEFAULT, c"__sanitizer_start_switch_fiber")?,
            finish_switch: function(libc::RTLD_DEFAULT, c"__sanitizer_finish_switch_fiber")?,
            unpoison: function(libc::RTLD_DEFAULT, c"__asan_unpoison_memory_region")?,
        })
    });
    RUNTIME.as_ref()
}

/// The C library's own function `name`, if the sanitizer is here to intercept it.
///
/// # Safety
/// `F` is a pointer to a function with the signature of `name`.
#[cfg(has_ucontext)]
pub unsafe fn unintercepted<F>(name: &CStr) -> Option<F> {
    runtime()?;
    // SAFETY: the library is loaded already, so no code of it runs; the caller promises the type.
    unsafe {
        let library = libc::dlopen(c"libc.so.6".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        if library.is_null() { None } else { function(library, name) }
    }
}
